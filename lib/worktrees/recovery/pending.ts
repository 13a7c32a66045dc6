import { basename, dirname, join } from "node:path";
import { checkoutsOf, gitDirOf, readGitFile } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { checkoutOfBranch } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, namesIn, removeIfPresent, writeJson } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import { rename } from "../../system/files/rename.ts";
import { deleteLargeTree, deleteTree, entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { gitHasEnded } from "../../system/processes/git-locks.ts";
import { deleteRecord, listWorktreeRecords, markAsOurs, saveWithPorts, type WorktreeRecord } from "../records.ts";
import { withRepositoryLock } from "../source.ts";
import { isDirty } from "../status/changes.ts";
import { branchRefs, clearSharedLocks } from "./stale-locks.ts";

// A note is written before a worktree is made or discarded, and deleted afterwards, all under the repository's lock.
// So whoever has that lock and finds a note knows that its writer was killed or failed.

export interface PendingWorktree {
  /** Until Git has made the worktree, `gitDir` is only the name that Git is expected to choose. */
  record: WorktreeRecord;
  commonDir: string;
  makesBranch: boolean;
  /** The folders above the worktree that are made for it, innermost first. */
  newFolders: string[];
  /** It was complete, and is to be deleted whatever it holds. */
  isDiscarded?: boolean;
}

const folderOf = ({ stateFolder }: Workspace): string => join(stateFolder, "pending-worktrees");
const noteOf = (workspace: Workspace, id: string): string => join(folderOf(workspace), `${id}.json`);

export function notePending(workspace: Workspace, pending: PendingWorktree): void {
  writeJson(noteOf(workspace, pending.record.id), pending, { durable: false });
}

export function forgetPending(workspace: Workspace, { record }: PendingWorktree): void {
  removeIfPresent(noteOf(workspace, record.id));
}

export function listPending(workspace: Workspace): PendingWorktree[] {
  return namesIn(folderOf(workspace)).filter((name) => name.endsWith(".json")).flatMap((name) => {
    // After a power cut the file may be empty.
    const text = readGitFile(folderOf(workspace), name);
    const pending: PendingWorktree | undefined = text ? JSON.parse(text) : undefined;
    return pending?.record.projectRoot === workspace.project.root ? [pending] : [];
  });
}

/** Deletes the folder, Git's folder for it, the branch and the record. The caller holds the repository's lock. */
export async function undoPending(workspace: Workspace, pending: PendingWorktree): Promise<void> {
  const { host } = workspace;
  const { record, commonDir, makesBranch, newFolders, isDiscarded } = pending;
  const { worktreePath, branchName, baseCommit, id } = record;
  const gitDirs = gitDirsOf(pending);
  // The folder is renamed first, since half of it could not be told from a folder that someone else has made there.
  const deleting = join(dirname(worktreePath), `.${id}.deleting`);
  // When Git gives up, it deletes its own folder before the files.
  const isAbandonedByGit = entryAt(join(worktreePath, ".git"))?.isFile && !exists(gitDirOf(worktreePath));
  if ((gitDirs.length > 0 || isAbandonedByGit) && entryAt(worktreePath)) rename(worktreePath, deleting);
  await deleteLargeTree(deleting);
  gitDirs.forEach(deleteTree);
  for (const folder of [worktreePath, join(commonDir, "worktrees"), ...newFolders]) {
    await Deno.remove(folder).catch(() => {});
  }
  if (makesBranch) {
    const git = new GitInOwnFolder(host, commonDir);
    await clearSharedLocks(host, commonDir, branchRefs(branchName));
    const tip = await git.commitAt(`refs/heads/${branchName}`);
    if (tip && (isDiscarded || tip === baseCommit) && !await checkoutOfBranch(host, commonDir, branchName!)) {
      await git.runOrThrow(["branch", "--quiet", "-D", branchName!]);
    }
  }
  await deleteRecord(workspace, record);
  forgetPending(workspace, pending);
}

/** Git's folder for the worktree. One that is half made or half deleted may not say yet where its files are. */
function gitDirsOf({ record: { worktreePath, gitDir }, commonDir }: PendingWorktree): string[] {
  const linked = join(commonDir, "worktrees");
  const nameless = namesIn(linked).filter((name) => name.replace(/\d*$/, "") === basename(gitDir).replace(/\d*$/, ""))
    .map((name) => join(linked, name)).filter((folder) => !readGitFile(folder, "gitdir"));
  const named = checkoutsOf(commonDir).filter((each) =>
    each.gitDir !== commonDir && each.folder === realPath(worktreePath)
  );
  return [...named.map((each) => each.gitDir), ...nameless];
}

/** Undoes a worktree creation that was killed. If someone has worked in it since, it is recorded instead. */
export async function recoverCreation(workspace: Workspace, found: PendingWorktree): Promise<void> {
  const { host } = workspace;
  const { record: { id, worktreePath, sourceRoot, scratch }, commonDir } = found;
  if (!exists(commonDir)) return forgetPending(workspace, found);
  await withRepositoryLock(commonDir, async () => {
    const pending = listPending(workspace).find(({ record }) => record.id === id);
    if (!pending) return;
    if (pending.isDiscarded) return undoPending(workspace, pending);
    const isRecorded = (await listWorktreeRecords(workspace, { scratch })).some((record) => record.id === id);
    if (isRecorded) return forgetPending(workspace, pending);
    // If only DevNexus was killed, its Git process may still be running.
    await gitHasEnded(host, [sourceRoot, commonDir]);
    if (await gitHasEnded(host, [worktreePath]) === false) {
      throw new NexusError(
        "worktree_in_use",
        `Git is still at work in ${worktreePath}.`,
        "Try again when it has ended.",
      );
    }
    if (!await wasWorkedIn(host, pending)) return undoPending(workspace, pending);
    const record = { ...pending.record, gitDir: gitDirOf(worktreePath) };
    markAsOurs(record);
    await saveWithPorts(workspace, record);
    forgetPending(workspace, pending);
  });
}

async function wasWorkedIn(host: Host, pending: PendingWorktree): Promise<boolean> {
  const { worktreePath, baseCommit } = pending.record;
  // Git writes the index after the last file.
  const isComplete = exists(join(worktreePath, ".git")) && gitDirsOf(pending).includes(gitDirOf(worktreePath)) &&
    exists(join(gitDirOf(worktreePath), "index"));
  const git = new Git(host, worktreePath);
  return isComplete && (await git.commitAt("HEAD") !== baseCommit || await isDirty(git));
}
