import type { Workspace } from "../../project/workspace.ts";
import { lastLaunchedRun } from "../../store/runs/runs.ts";
import { Cache } from "../../store/services/cache.ts";
import { remoteStatusChangesSince } from "../../store/services/status-changes.ts";
import type { AttentionEntry, Cause } from "./entry.ts";

// The morning report asks no service. It shows the entries that were found when one was last asked, as the end of a
// loop and `status` do.

const cacheOf = ({ host, store }: Workspace): Cache<"attention"> => new Cache(host, store, "attention");

/** Differs once a run has started or ended, or DevNexus has changed the status of an item on a service. */
export async function activityMark({ project, store }: Workspace): Promise<string> {
  const launched = await lastLaunchedRun(store);
  const changes = await Promise.all(project.components.map(({ id }) => remoteStatusChangesSince(store, id, "")));
  return JSON.stringify([launched?.seq, launched?.run.status, changes.map((each) => each.at(-1)?.at)]);
}

/** `mark` must have been taken before the entries were read. */
export async function saveLastLook(workspace: Workspace, mark: string, entries: AttentionEntry[]): Promise<void> {
  const [cache, key, look] = [cacheOf(workspace), workspace.host.hostname(), { mark, entries }];
  if (JSON.stringify(await cache.get(key)) !== JSON.stringify(look)) await cache.set(key, look);
}

export async function readLastLook(workspace: Workspace): Promise<(AttentionEntry | Cause)[]> {
  const [look, mark] = [await cacheOf(workspace).get(workspace.host.hostname()), await activityMark(workspace)];
  const entries = (look?.entries ?? []) as AttentionEntry[];
  return look?.mark === mark ? entries : [...entries, {
    kind: "unreadable",
    occurrence: [mark],
    summary: "The trackers have not been read since the last change, so this list may be incomplete.",
    remedy: "This report asks no service. To read them, run: dev-nexus status",
  }];
}
