import { withScratchObjects } from "../git/trial-merges.ts";
import type { Workspace } from "../project/workspace.ts";
import { WORK_BRANCH } from "../worktrees/target.ts";
import { conflictOf, mergeDefault } from "../worktrees/work-branch/catch-up.ts";
import type { BranchState } from "../worktrees/work-branch/state.ts";
import { idOf } from "./read.ts";

/** A work branch that cannot take in its default branch. */
export interface WorkBranchConflict {
  componentId: string;
  defaultBranch: string;
  files: string[];
  /** The undecided changes that touch those files. */
  changeIds: string[];
}

/** It merges in a temporary folder, so the repositories do not change. */
export async function findBranchConflicts({ host }: Workspace, branches: BranchState[]): Promise<WorkBranchConflict[]> {
  const found: WorkBranchConflict[] = [];
  for (const state of branches) {
    const { source, branch, commit, graph, defaultBranch, defaultCommit, droppedDefault } = state;
    if (branch !== WORK_BRANCH || !commit || !graph.has(commit)) continue;
    if (!droppedDefault && await source.git.isAncestor(defaultCommit, commit)) continue;
    const merged = await withScratchObjects(host, source.git, (git) => mergeDefault(git, state));
    if (!merged || merged.clean) continue;
    const { files, parts } = conflictOf(state, merged);
    const changeIds = [...new Set(parts.map(({ landing }) => idOf(landing)))];
    found.push({ componentId: source.id, defaultBranch, files, changeIds });
  }
  return found;
}
