import type { Workspace } from "../project/workspace.ts";
import { pendingReviews, type Review } from "../store/work/reviews.ts";

/**
 * Makes the items that await review done once their branch has landed, and returns their reviews. It costs one query
 * when nothing waits. A repository or service that cannot be read is a warning, and its items keep waiting.
 */
export async function completeLandedReviews(workspace: Workspace): Promise<Review[]> {
  const reviews = await pendingReviews.list(workspace.store);
  if (reviews.length === 0) return [];
  const { completeIfLanded } = await import("./review-landing.ts");
  return completeIfLanded(workspace, reviews);
}
