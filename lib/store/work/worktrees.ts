import { collection } from "../collection.ts";

/** A worktree as results and context files show it. */
export interface Worktree {
  /** The name of its folder. */
  name: string;
  scope: "component" | "project";
  /** The project's id if the scope is the project. */
  componentId: string;
  sourceRoot: string;
  worktreesRoot: string;
  worktreePath: string;
  /** Null if it is detached. */
  branchName: string | null;
  /** Null if it started from the source's HEAD. */
  baseRef: string | null;
  baseCommit: string;
  workItem: { componentId: string; id: string; title: string | null; confidential?: true } | null;
  /** The first of its ten ports. */
  port: number;
  createdAt: string;
}

export interface WorktreeRecord extends Worktree {
  id: string;
  hostId: string;
  projectRoot: string;
  /** Git's own folder for it, which holds its HEAD and index. */
  gitDir: string;
  /** Whether DevNexus created the branch. It deletes no other. */
  ownsBranch: boolean;
  /** When it was last prepared or restored. */
  usedAt: string;
  /** The run that prepared it last. */
  runId: string | null;
  /** The run that merged it, and removes it when it ends. */
  removeAfterRunId?: string;
  /** Made only to run checks in, and deleted afterwards. */
  scratch: boolean;
  /** A branch other than the target that `merge --into` was given. Commits on it count as merged. */
  mergedInto?: string;
}

/** By id. */
export const worktreeRecords = collection<WorktreeRecord>("worktree:");
