import { collection } from "../collection.ts";
import type { ItemRef } from "../records.ts";

/** A work item that is handed over, and waits for its branch to land. */
export interface Review extends ItemRef {
  /** Whose repository has the branch. */
  scope: "component" | "project";
  /** Null for a detached checkout. */
  branch: string | null;
  headCommit: string;
  /** The commit at which the branch forked from the target branch. */
  baseCommit: string;
  targetBranch: string;
  /** What the handoff said was checked. */
  verificationSummary: string | null;
  since: string;
}

/** By `COMPONENT:ID`. */
export const pendingReviews = collection<Review>("review:");
