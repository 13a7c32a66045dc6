import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Forge, PullFeedback } from "../publication/forges/forge.ts";
import { findPublication } from "../publication/records.ts";
import { formatRef } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import type { Review } from "../store/work/reviews.ts";
import { NexusError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { type Owner, ownerOf } from "../worktrees/subject.ts";

/** What a forge says of a request, or why it says nothing. `commit` is the one that DevNexus pushed last. */
export type PullReading = { url: string; commit: string } & ({ forge: Forge; pull: PullFeedback } | { error: unknown });

export function ownerOfReview(workspace: Workspace, { componentId, scope }: Review): Owner {
  return ownerOf(workspace, componentOf(workspace.project, componentId), scope);
}

/** The requests of those reviews that have one, by `COMPONENT:ID`. Each repository is asked for all of them at once. */
export async function readPullRequests(
  workspace: Workspace,
  reviews: Review[],
  { awaitsConflicts = false } = {},
): Promise<Map<string, PullReading>> {
  const { host, project, store } = workspace;
  const readings = new Map<string, PullReading>();
  const known = reviews.filter(({ componentId }) => project.components.some(({ id }) => id === componentId));
  for (const group of Map.groupBy(known, ({ componentId, scope }) => `${scope}:${componentId}`).values()) {
    const owner = ownerOfReview(workspace, group[0]);
    const wanted = [];
    for (const review of owner.publication.push ? group : []) {
      const request = review.branch && (await findPublication(store, owner, review.branch))?.request;
      if (request) wanted.push({ key: formatRef(review), ...request });
    }
    if (wanted.length === 0) continue;
    const warnings: string[] = [];
    try {
      const { forgeOf } = await import("../publication/forges/forge.ts");
      const forge = await forgeOf(workspace, componentOf(project, group[0].componentId), owner);
      const pulls = await forge.feedback(wanted.map(({ number }) => number), warnings);
      if (awaitsConflicts) await askAgainForConflicts(host, forge, pulls);
      for (const { key, number, url, commit } of wanted) {
        const pull = pulls.get(number);
        readings.set(key, { url, commit, ...pull ? { forge, pull } : { error: missing(url) } });
      }
    } catch (error) {
      if (isOutage(error)) throw error;
      for (const { key, url, commit } of wanted) readings.set(key, { url, commit, error });
    }
    for (const warning of new Set(warnings)) host.warn(warning);
  }
  return readings;
}

/**
 * After the target branch has moved, a forge starts to look for conflicts only when it is asked. A run that asked just
 * once would never see a conflict in a busy repository.
 */
async function askAgainForConflicts(host: Host, forge: Forge, pulls: Map<number, PullFeedback>): Promise<void> {
  const undecided = [...pulls.values()].filter(({ state, mergeable }) => state === "open" && mergeable === null);
  if (undecided.length === 0) return;
  const { pauseAfter } = await import("../trackers/service/transport.ts");
  // This is as long as after a third failed request, which is two seconds by default.
  await pauseAfter(host, 3);
  for (const [number, pull] of await forge.feedback(undecided.map(({ number }) => number), [])) pulls.set(number, pull);
}

function missing(url: string): NexusError {
  return new NexusError("tracker_refused", `${url} does not exist.`, "It may be deleted, or hidden from the token.");
}
