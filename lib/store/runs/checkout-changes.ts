import { collection } from "../collection.ts";

export interface StashEntry {
  commit: string;
  message: string;
}

/** A checkout at one moment. `index` and `files` name trees, or commits that have them. */
export interface CheckoutState {
  /** Null if HEAD is detached. */
  branch: string | null;
  /** Null before the branch's first commit. */
  head: string | null;
  index: string;
  /** The working files, with the untracked ones and without the ignored ones. */
  files: string;
  stash: StashEntry[];
  /** The ref that keeps all this from Git's garbage collection. Null if there was nothing uncommitted to keep. */
  ref: string | null;
  /** The uncommitted files that were too large or too many to save. */
  unsaved: string[];
}

export interface BranchMove {
  branch: string;
  from: string;
  /** Null if the branch was deleted. */
  to: string | null;
}

/** What the agent of one run changed in one of the user's own checkouts. */
export interface CheckoutChange {
  id: string;
  runId: string;
  /** Null for the project's own repository, unless that is a component too. */
  componentId: string | null;
  host: string;
  folder: string;
  recordedAt: string;
  summary: string;
  before: CheckoutState;
  after: CheckoutState;
  /** Whether it left HEAD on another branch, or detached. */
  switched: boolean;
  /** The merge, rebase or the like that it began and did not finish. */
  unfinished: string | null;
  /** Oldest first. */
  moves: BranchMove[];
  /** The paths to put back in the working files, and in the index. */
  files: string[];
  staged: string[];
  takenFromStash: StashEntry[];
}

/** By id. */
export const checkoutChanges = collection<CheckoutChange>("checkout-change:");

/** The latest run around which a checkout could not be saved or compared. */
export interface UnguardedCheckout
  extends Pick<CheckoutChange, "runId" | "componentId" | "host" | "folder" | "recordedAt"> {
  reason: string;
}

export const unguardedKey = ({ host, folder }: UnguardedCheckout): string => `${host}:${folder}`;

/** By `unguardedKey`. */
export const unguardedCheckouts = collection<UnguardedCheckout>("unguarded-checkout:");
