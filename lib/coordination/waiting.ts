import { readWaitingItems } from "../backlog/waiting-items.ts";
import type { Workspace } from "../project/workspace.ts";
import { type CoordinationRequest, isOpen } from "../store/work/coordination.ts";
import { pendingReviews, type Review } from "../store/work/reviews.ts";
import { messageOf } from "../system/errors.ts";
import { readJournal } from "./journal.ts";

/** The store keeps a review until the next gate, although someone may have ended it by a change of status. */
export async function stillWaiting(workspace: Workspace, reviews: Review[]): Promise<Review[]> {
  const itemOf = await readWaitingItems(workspace, reviews);
  return reviews.filter((review) => itemOf(review)?.status === "in_progress");
}

export interface Waiting {
  /** Oldest first. */
  openRequests: Pick<
    CoordinationRequest,
    "id" | "componentId" | "workItemId" | "intent" | "question" | "note" | "createdAt"
  >[];
  awaitingReview: Review[];
}

/** What waits for a person, in all components. A tracker that cannot be read is a warning. */
export async function whatWaits(
  workspace: Workspace,
): Promise<Waiting & { unreadable: { componentId: string; error: unknown }[] }> {
  const { host, project, store } = workspace;
  const unreadable: { componentId: string; error: unknown }[] = [];
  const reviews = await pendingReviews.list(store);
  const parts = await Promise.all(project.components.map(async (component) => {
    const its = reviews.filter(({ componentId }) => componentId === component.id);
    try {
      const { requests, warnings } = await readJournal(workspace, component, { quick: true });
      for (const warning of warnings) host.warn(warning);
      return { requests: requests.filter(isOpen).reverse(), reviews: await stillWaiting(workspace, its) };
    } catch (error) {
      host.warn(`The requests of ${component.id} cannot be read: ${messageOf(error)}`);
      unreadable.push({ componentId: component.id, error });
      return { requests: [], reviews: its };
    }
  }));
  return {
    openRequests: parts.flatMap(({ requests }) => requests).map((
      { id, componentId, workItemId, intent, question, note, createdAt },
    ) => ({ id, componentId, workItemId, intent, question, note, createdAt })),
    awaitingReview: parts.flatMap(({ reviews }) => reviews),
    unreadable,
  };
}
