import { isRepository } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { halfDecidedLandings, openLandings } from "../../store/work/landings.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";

// What review does before a launch. Each part is loaded only for a project that has use for it.

/** Updates the items of a decision that was killed, so that no agent takes work that it would have blocked. */
export async function finishKilledDecisions(workspace: Workspace): Promise<void> {
  if ((await halfDecidedLandings(workspace.store)).length === 0) return;
  await (await import("../../review/decisions/finish.ts")).recoverDecisions(workspace);
}

/** Makes the components' work branches take in their default branches. */
export async function catchUpWorkBranches(workspace: Workspace, components: Component[]): Promise<void> {
  for (const { id: componentId, publication, sourceRoot } of components) {
    if (publication.targetBranch !== WORK_BRANCH || !isRepository(sourceRoot)) continue;
    const { sourceOf } = await import("../../worktrees/source.ts");
    const { catchUp } = await import("../../worktrees/work-branch/catch-up.ts");
    await catchUp(workspace, sourceOf(workspace, { scope: "component", componentId }));
  }
}

const LOOK_EVERY_MS = 3_600_000;
const lastLooks = new Map<string, number>();

/** Stores which waiting branches the user has merged, since Git forgets the commits of a branch that was deleted. */
export async function recordMergedBranches(workspace: Workspace): Promise<void> {
  const { stateFolder, store } = workspace;
  if (performance.now() < (lastLooks.get(stateFolder) ?? -Infinity) + LOOK_EVERY_MS) return;
  lastLooks.set(stateFolder, performance.now());
  if ((await openLandings(store)).every(({ targetBranch }) => targetBranch === WORK_BRANCH)) return;
  const { readReview } = await import("../../review/read.ts");
  const { recordFindings } = await import("../../worktrees/work-branch/catch-up.ts");
  for (const state of (await readReview(workspace)).branches) await recordFindings(workspace, state);
}
