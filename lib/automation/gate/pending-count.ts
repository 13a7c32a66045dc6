import type { Workspace } from "../../project/workspace.ts";

/** How many changes wait for a person. They are counted only under `review.maxPending`. */
export async function readPendingCount(workspace: Workspace): Promise<number> {
  if (workspace.project.automation.review.maxPending === null) return 0;
  return (await import("../../review/changes.ts")).countPending(workspace);
}
