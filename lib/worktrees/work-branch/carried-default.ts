import { makeCommit, mergeCommits, withFilesFrom } from "../../git/replay.ts";
import type { WorktreeRecord } from "../records.ts";
import type { Source } from "../source.ts";
import { type TargetBranch, WORK_BRANCH } from "../target.ts";
import { catchUpSubject } from "./unrecorded.ts";

export interface LandingSpan {
  baseCommit: string;
  commit: string;
  resolvesConflict?: true;
  /** A person has only merged the default branch, which is no change. */
  isOnlyCatchUp?: true;
}

/**
 * A worktree may have merged commits of the default branch that the work branch lacks. They are no part of its change,
 * so the work branch takes them in by a commit of its own, and the landing starts there. Where the two conflict, that
 * commit has the default branch's files, and the landing then holds the worktree's resolution.
 */
export async function withoutCarriedDefault(
  { git }: Source,
  { workItem }: WorktreeRecord,
  target: TargetBranch,
  { tip, result, squash, message }: { tip: string; result: string; squash: boolean; message: string },
): Promise<LandingSpan> {
  const { branch, defaultBranch, defaultCommit } = target;
  const carried = branch === WORK_BRANCH && defaultCommit && await git.runOrNull(["merge-base", tip, defaultCommit]);
  if (!carried || await git.isAncestor(carried, target.commit)) return { baseCommit: target.commit, commit: result };
  const own = await git.runOrThrow(["rev-list", "--no-merges", "-1", tip, `^${target.commit}`, `^${carried}`]);
  if (!own && !workItem && !squash) return { baseCommit: target.commit, commit: result, isOnlyCatchUp: true };
  const { tree, clean, conflicts } = await mergeCommits(git, target.commit, carried);
  const baseCommit = await makeCommit(git, {
    tree: clean ? tree : await withFilesFrom(git, tree, carried, conflicts),
    parents: [target.commit, carried],
    message: catchUpSubject(defaultBranch!),
  });
  const parents = squash ? [baseCommit] : [baseCommit, tip];
  const commit = await makeCommit(git, { tree: await git.treeOf(result), parents, message });
  return { baseCommit, commit, ...clean ? {} : { resolvesConflict: true } };
}
