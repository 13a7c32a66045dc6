import { join } from "node:path";
import { gitDirOf, withItsFolders, zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { branchAt, checkoutOfBranch, operationAt } from "../../git/refs.ts";
import { makeCommit, mergeCommits } from "../../git/replay.ts";
import { explain, NexusError } from "../../system/errors.ts";
import { entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { branchRefs, clearSharedLocks } from "../recovery/stale-locks.ts";
import type { Source } from "../source.ts";
import { readAllChanges } from "../status/changes.ts";
import { type BranchTip, moveTarget, type TargetBranch } from "../target.ts";
import { forgetUpdate, noteUpdate, rollBackUpdate } from "./checkout-update.ts";

// The Git side of a merge. The result is made as a commit that no branch has, so that until the last step there is
// nothing to undo.

/** The commit that the target would move to, or the files that conflict. */
export async function mergeResult(
  { git }: Source,
  target: TargetBranch,
  tip: string,
  { squash, message }: { squash: boolean; message: string },
): Promise<{ commit: string } | { conflicts: string[] }> {
  if (!squash && await git.isAncestor(target.commit, tip)) return { commit: tip };
  const { tree, clean, conflicts } = await mergeCommits(git, target.commit, tip);
  if (!clean) return { conflicts };
  return { commit: await makeCommit(git, { tree, parents: [target.commit, ...squash ? [] : [tip]], message }) };
}

/** The most files to list from one folder, which may contain a whole build. */
const MOST_NAMED = 100;

export interface InTheWay {
  folder: string;
  files: string[];
  /** A Git command that is under way there. */
  operation: string | null;
}

async function checkoutOfTarget(host: Host, { commonDir, top }: Source, { branch }: BranchTip) {
  const checkout = await checkoutOfBranch(host, commonDir, branch);
  if (!checkout) return;
  // The files may not be beside the Git folder, as in a submodule.
  const folder = top && gitDirOf(top) === checkout.gitDir ? top : checkout.folder;
  return entryAt(join(folder, ".git")) ? { ...checkout, folder } : undefined;
}

/** The local files, ignored ones too, that moving the checked-out target branch to `commit` would overwrite. */
export async function inTheWayOf(
  host: Host,
  source: Source,
  target: BranchTip,
  commit: string,
): Promise<InTheWay | null> {
  // The merge that was ahead in the queue may have been killed.
  await rollBackUpdate(host, source.commonDir);
  const checkout = await checkoutOfTarget(host, source, target);
  if (!checkout || !target.tip) return null;
  const { folder, gitDir } = checkout;
  const operation = await operationAt(host, gitDir) ??
    (await branchAt(host, gitDir) === target.branch ? null : "rebase");
  if (operation) return { folder, files: [], operation };

  const git = new Git(host, folder);
  const diff = zeroSeparated(
    await git.runOrThrow(["diff-tree", "-r", "-z", "--no-renames", "--name-status", target.tip, commit]),
  );
  const changes = new Map(diff.flatMap((letter, index) => index % 2 === 0 ? [[diff[index + 1], letter]] : []));
  const edited = new Set((await readAllChanges(git, gitDir)).uncommitted);
  const isOccupied = (file: string) => entryAt(join(folder, file))?.isDirectory === false && changes.get(file) !== "D";
  const inFolder = async (name: string) => [
    ...[...edited].filter((file) => file.startsWith(`${name}/`)),
    ...zeroSeparated(await git.runOrThrow(["--literal-pathspecs", "ls-files", "-z", "--others", "--", `${name}/`])),
  ];
  const files: string[] = [];
  for (const [file, letter] of changes) {
    if (edited.has(file)) files.push(file);
    else if (letter !== "A") continue;
    else if (entryAt(join(folder, file))?.isDirectory) files.push(...(await inFolder(file)).slice(0, MOST_NAMED));
    else files.push(...withItsFolders(file).filter(isOccupied).slice(0, 1));
  }
  return files.length > 0 ? { folder, files: [...new Set(files)], operation: null } : null;
}

/** Moves the target branch, and the files of a checkout that has it. False if it has moved since it was read. */
export async function advanceTarget(
  host: Host,
  source: Source,
  target: BranchTip,
  commit: string,
  why: string,
): Promise<boolean> {
  const checkout = await checkoutOfTarget(host, source, target);
  await clearSharedLocks(host, source.commonDir, branchRefs(target.branch));
  if (!checkout) return moveTarget(source.git, target, commit, why);
  const git = new Git(host, checkout.folder);
  const isAsRead = async () =>
    await branchAt(host, checkout.gitDir) === target.branch && await git.commitAt("HEAD") === target.tip;
  // The target may have been checked out since it was read, and then `commit` may not be a fast-forward of it.
  if (!await isAsRead() || (target.tip && !await git.isAncestor(target.tip, commit))) return false;
  const careful = ["--ff-only", "--no-squash", "--no-autostash", "--no-overwrite-ignore", "--quiet"];
  const { commonDir } = source;
  if (target.tip) {
    noteUpdate(commonDir, { folder: checkout.folder, branch: target.branch, from: target.tip, to: commit });
  }
  try {
    await git.runOrThrow(["-c", "submodule.recurse=false", "merge", ...careful, commit]);
    forgetUpdate(commonDir);
  } catch (error) {
    const outcome = await rollBackUpdate(host, commonDir).then(
      () => `Nothing was merged, and ${checkout.folder} is as it was.`,
      () => `Some files in ${checkout.folder} may have changed. The next worktree command puts them back.`,
    );
    // Git may have failed only after its last step.
    if (await git.commitAt("HEAD") === commit) return true;
    const { code, message, hint } = explain(error);
    throw new NexusError(code, message, `${outcome} ${hint}`, { cause: error });
  }
  return true;
}
