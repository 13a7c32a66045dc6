import { collection } from "../collection.ts";
import type { WorktreeRecord } from "./worktrees.ts";

/** What a worktree holds that is not on the target branch. */
export interface WaitingWork {
  /** The commits at its HEAD and on its branch that have not landed, oldest first. */
  commits: { id: string; subject: string }[];
  /** The files that are changed or new, and not committed. */
  editedFiles: string[];
  /** The Git command that was begun there and not finished, such as `rebase`. */
  unfinished: string | null;
}

/** What a worktree held when it was last seen. Other hosts go by this, and so does this one once the worktree is gone. */
export interface UnlandedRecord {
  worktree: WorktreeRecord;
  work: WaitingWork;
  dismissed: boolean;
}

/** By the worktree's id. */
export const unlandedRecords = collection<UnlandedRecord>("unlanded:");
