import { isRepository } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { halfDecidedLandings } from "../../store/work/landings.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";

// What the gate needs from review. Each part is loaded only for a project that has use for it.

/** How many changes wait for a person. They are counted only under `review.maxPending`. */
export async function readPendingCount(workspace: Workspace): Promise<number> {
  if (workspace.project.automation.review.maxPending === null) return 0;
  return (await import("../../review/changes.ts")).countPending(workspace);
}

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
