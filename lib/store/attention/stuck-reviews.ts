import { collection } from "../collection.ts";
import { formatRef, type ItemRef } from "../records.ts";
import type { Store } from "../store.ts";

/** A `publication request` that failed, as it is to be repeated. */
export interface FailedRequest {
  /** The machine and project folder in which it was made. */
  checkout: string;
  commit: string | null;
  input: { title?: string; body?: string; draft?: boolean; ready?: boolean };
}

/** An item whose pull request cannot get any further without a person. */
export interface StuckReview extends ItemRef {
  /**
   * `feedback`: there is feedback that no agent is given. `rounds_used`: the same, because the rounds are used up.
   * `unanswered`: a round ended without a push. `unreadable`: the forge refuses to show the request.
   * `not_sent`: sending the feedback back failed. `delayed`: something that usually passes has lasted.
   */
  cause: "closed" | "not_opened" | "feedback" | "rounds_used" | "unanswered" | "unreadable" | "not_sent" | "delayed";
  /** The address of the closed request, or what went wrong. */
  detail: string;
  since: string;
  /** The address of the request, if it is open. */
  url?: string;
  /** The keys of the events that it is about. */
  events?: string[];
  /** For `not_sent`: why. */
  obstacle?: string;
  /** For `unanswered`: the heads that are no answer. */
  knownCommits?: string[];
  /** For `unanswered`: the agent closed the item. */
  isItemClosed?: boolean;
  retry?: FailedRequest;
}

const stuckReviews = collection<StuckReview>("stuck-review:");

export const listStuckReviews = (store: Store): Promise<StuckReview[]> => stuckReviews.list(store);

export function findStuckReview(store: Store, ref: ItemRef): Promise<StuckReview | undefined> {
  return stuckReviews.get(store, formatRef(ref));
}

/** While the cause stays the same and no event is new, `since` does too. */
export async function markReviewStuck(store: Store, stuck: StuckReview): Promise<void> {
  const known = await findStuckReview(store, stuck);
  const isSame = known?.cause === stuck.cause && (stuck.events ?? []).every((key) => known.events?.includes(key));
  const record = isSame ? { ...stuck, since: known.since } : stuck;
  if (JSON.stringify(record) !== JSON.stringify(known)) await stuckReviews.put(store, formatRef(stuck), record);
}

/** With `causes`, a record of any other cause stays. */
export async function clearStuckReview(store: Store, ref: ItemRef, ...causes: StuckReview["cause"][]): Promise<void> {
  const known = await findStuckReview(store, ref);
  if (known && (causes.length === 0 || causes.includes(known.cause))) await stuckReviews.delete(store, formatRef(ref));
}
