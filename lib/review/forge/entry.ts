import type { Workspace } from "../../project/workspace.ts";
import { isOutage } from "../../store/store.ts";
import { watchedRequests } from "../../store/work/requests.ts";
import { pendingReviews } from "../../store/work/reviews.ts";

// What the loop calls. While nothing awaits review, it costs a query or two, and nothing else is loaded.

/** Before a launch. */
export async function lookAtReviews(workspace: Workspace): Promise<void> {
  if (await hasReviews(workspace)) await (await import("./watch.ts")).watchReviews(workspace);
}

/** After a run, since the loop may end without another tick. */
export async function followUpRun(workspace: Workspace): Promise<void> {
  const { project } = workspace;
  const pushes = [project.automation, ...project.components].some(({ publication }) => publication.push);
  try {
    if (pushes && await hasReviews(workspace)) await (await import("./follow-up.ts")).followUpHandoffs(workspace);
  } catch (error) {
    // The run is recorded, and the next tick does the same.
    if (!isOutage(error)) throw error;
  }
}

async function hasReviews({ store }: Workspace): Promise<boolean> {
  return (await pendingReviews.list(store)).length + (await watchedRequests.list(store)).length > 0;
}
