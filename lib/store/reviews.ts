import { formatRef, type ItemRef } from "./records.ts";
import { deleteSetting, readSetting, readSettings, type Store, writeSetting } from "./store.ts";

/** A work item that is handed over, and waits for its branch to land. */
export interface Review extends ItemRef {
  /** Whose repository has the branch. */
  scope: "component" | "project";
  /** Null for a detached checkout. */
  branch: string | null;
  headCommit: string;
  /** Where the branch left the target. */
  baseCommit: string;
  targetBranch: string;
  /** What the handoff said was checked. */
  verificationSummary: string | null;
  since: string;
}

const PREFIX = "review:";

export function allReviews(store: Store): Promise<Review[]> {
  return readSettings(store, PREFIX);
}

export function findReview(store: Store, ref: ItemRef): Promise<Review | undefined> {
  return readSetting(store, PREFIX + formatRef(ref));
}

export function saveReview(store: Store, review: Review): Promise<void> {
  return writeSetting(store, PREFIX + formatRef(review), review);
}

export function deleteReview(store: Store, ref: ItemRef): Promise<void> {
  return deleteSetting(store, PREFIX + formatRef(ref));
}
