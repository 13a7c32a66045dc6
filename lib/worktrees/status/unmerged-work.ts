import { WORK_BRANCH } from "../target.ts";
import { type BranchState, waitsOnTarget } from "../work-branch/state.ts";

/** Finished work that has collected on the agents' own branch, and waits for a person to merge it. */
export interface UnmergedWork {
  componentId: string;
  sourceRoot: string;
  branch: string;
  defaultBranch: string;
  commitCount: number;
}

/** One entry for each repository whose work branch holds undecided changes. */
export function unmergedWork(states: BranchState[]): UnmergedWork[] {
  return states.flatMap(({ source, branch, branches, commit, defaultBranch, parts, graph }) => {
    const commitIds = parts.filter(waitsOnTarget).flatMap(({ landing }) => landing.commitIds);
    if (branch !== WORK_BRANCH || source.scope !== "component" || commitIds.length === 0) return [];
    return [{
      componentId: source.id,
      sourceRoot: source.sourceRoot,
      // Where work is pushed, the remote's copy may also hold that of other machines.
      branch: branches.get(`refs/heads/${branch}`) === commit ? branch : `${source.publication.remote}/${branch}`,
      defaultBranch,
      commitCount: commitIds.filter((id) => graph.get(id)?.parents.length === 1).length,
    }];
  });
}
