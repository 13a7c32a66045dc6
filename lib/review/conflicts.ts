import { boundaryOf } from "../git/graph.ts";
import type { Workspace } from "../project/workspace.ts";
import { WORK_BRANCH } from "../worktrees/target.ts";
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
    // The graph ends where the default branch begins, so the branch has that commit only if the graph ends at it.
    if (!droppedDefault && boundaryOf(graph, [commit]).includes(defaultCommit)) continue;
    const { withScratchObjects } = await import("../git/trial-merges.ts");
    const { conflictOf, mergeDefault } = await import("../worktrees/work-branch/catch-up.ts");
    const merged = await withScratchObjects(host, source.git, (git) => mergeDefault(git, state));
    if (!merged || merged.clean) continue;
    const { files, parts } = conflictOf(state, merged);
    const changeIds = [...new Set(parts.map(({ landing }) => idOf(landing)))];
    found.push({ componentId: source.id, defaultBranch, files, changeIds });
  }
  return found;
}
