import { collection } from "../collection.ts";
import { formatRef, type ItemRef } from "../records.ts";
import type { Store } from "../store.ts";

/** An item whose pull request cannot get any further without a person. */
export interface StuckReview extends ItemRef {
  cause: "closed" | "not_opened";
  /** The address of the closed request, or why none was opened. */
  detail: string;
  since: string;
}

const stuckReviews = collection<StuckReview>("stuck-review:");

export const listStuckReviews = (store: Store): Promise<StuckReview[]> => stuckReviews.list(store);

/** While the cause stays the same, `since` does too. */
export async function markReviewStuck(store: Store, stuck: StuckReview): Promise<void> {
  const known = await stuckReviews.get(store, formatRef(stuck));
  if (known?.cause === stuck.cause && known.detail === stuck.detail) return;
  await stuckReviews.put(
    store,
    formatRef(stuck),
    known?.cause === stuck.cause ? { ...stuck, since: known.since } : stuck,
  );
}

/** With a `cause`, a record of any other cause stays. */
export async function clearStuckReview(store: Store, ref: ItemRef, cause?: StuckReview["cause"]): Promise<void> {
  const known = await stuckReviews.get(store, formatRef(ref));
  if (known && known.cause === (cause ?? known.cause)) await stuckReviews.delete(store, formatRef(ref));
}
