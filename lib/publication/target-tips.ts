import type { Git } from "../git/git.ts";
import { branchHasLanded } from "../git/landed.ts";
import { type Branches, readBranches } from "../worktrees/target.ts";

export interface Tip {
  ref: string;
  commit: string;
}

/** A branch here and as last seen on the remote, as far as they exist. The first is the local one, unless it lags. */
export async function tipsOf(git: Git, branch: string, remote: string, known?: Branches): Promise<Tip[]> {
  const refs = [`refs/heads/${branch}`, `refs/remotes/${remote}/${branch}`];
  const branches = known ?? await readBranches(git);
  const commits = refs.map((ref) => branches.get(ref));
  const tips = refs.map((ref, index) => ({ ref, commit: commits[index]! })).filter(({ commit }) => commit);
  if (tips.length < 2 || commits[0] === commits[1]) return tips.slice(0, 1);
  return await git.isAncestor(tips[0].commit, tips[1].commit) ? tips.reverse() : tips;
}

export async function isOnAny(git: Git, commit: string, targets: string[]): Promise<boolean> {
  for (const target of targets) if (await branchHasLanded(git, commit, target)) return true;
  return false;
}
