import { join } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import type { Git } from "../../git/git.ts";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { checkoutOfBranch } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { exists, isFolder, namesIn, writeFile, writeJson } from "../../system/files/files.ts";
import { deleteTree, entryAt, moveTree, treeBytes } from "../../system/files/trees.ts";
import { timestamp } from "../../system/host.ts";
import { compareTimes, later } from "../../system/time.ts";
import { receiptIdsIn } from "../dependencies/receipts.ts";
import {
  commonDirOf,
  deleteRecord,
  hasOurGitDir,
  headOf,
  publicPartOf,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { followMoveInTrash } from "../recovery/moved-project.ts";
import { branchRefs, clearSharedLocks } from "../recovery/stale-locks.ts";
import { sourceOfRecord } from "../source.ts";
import { pinObjects, pinsOf, unpinObjects } from "./pins.ts";

// Nothing is deleted when a worktree is removed. Its folder and Git's folder for it are moved, as they are, to
// `trash/ID/files` and `trash/ID/git`. Each step can be done again, so a removal that was cut short can be finished.

export const KEPT_DAYS = 14;
export const DAY_MS = 86_400_000;

/** A removed worktree, as `trash/ID/removal.json` describes it. */
export interface Removal extends WorktreeRecord {
  removedAt: string;
  /** Where its branch and its HEAD were. */
  tip: string | null;
  head: string | null;
  /** The branch's settings, such as its upstream, by the last part of their names. */
  branchSettings: [string, string][];
  /** Whether the branch goes too, for whoever finishes a removal that was cut short. Older notes lack it. */
  deletesBranch?: boolean;
  /** Whether there was a folder to move to the trash. Older notes lack it. */
  hasFiles?: boolean;
  /** Set once a restore has chosen where it goes. */
  restoringAs?: WorktreeRecord;
}

/** Ends the name of an entry that is being deleted for good. */
export const DELETING = ".deleting";

export function trashFolderOf({ stateFolder }: Workspace): string {
  return join(stateFolder, "trash");
}

export function trashBytes(workspace: Workspace): number {
  const trash = trashFolderOf(workspace);
  return namesIn(trash).reduce((sum, name) => sum + (name === ".gitignore" ? 0 : treeBytes(join(trash, name))), 0);
}

export function trashPathsOf(workspace: Workspace, id: string) {
  const folder = join(trashFolderOf(workspace), id);
  return { folder, files: join(folder, "files"), git: join(folder, "git"), note: join(folder, "removal.json") };
}

export function expiryOf({ removedAt }: Removal): string {
  return later(removedAt, KEPT_DAYS * DAY_MS);
}

export function readRemoval(workspace: Workspace, id: string): Removal | undefined {
  const { note } = trashPathsOf(workspace, id);
  try {
    if (!exists(note)) return;
    const removal: Removal = followMoveInTrash(workspace, JSON.parse(Deno.readTextFileSync(note)));
    return removal.restoringAs
      ? { ...removal, restoringAs: followMoveInTrash(workspace, removal.restoringAs) }
      : removal;
  } catch (error) {
    workspace.host.warn(`${note} cannot be read, so that folder is left as it is: ${messageOf(error)}`);
  }
}

/** Newest first. */
export function listRemovals(workspace: Workspace): Removal[] {
  return namesIn(trashFolderOf(workspace)).filter((name) => !name.endsWith(DELETING)).flatMap((name) =>
    readRemoval(workspace, name) ?? []
  )
    .filter(({ projectRoot }) => projectRoot === workspace.project.root)
    .sort((a, b) => compareTimes(b.removedAt, a.removedAt));
}

export interface RemovedWorktree extends Worktree {
  removalId: string;
  removedAt: string;
  restorableUntil: string;
  /** The size of its files in the trash. */
  bytes: number;
}

export function listRemoved(workspace: Workspace, componentId?: string): RemovedWorktree[] {
  return listRemovals(workspace).filter((each) => (componentId ?? each.componentId) === each.componentId)
    .map((each) => ({
      ...publicPartOf(each),
      removalId: each.id,
      removedAt: each.removedAt,
      restorableUntil: expiryOf(each),
      bytes: treeBytes(trashPathsOf(workspace, each.id).folder),
    }));
}

/** The caller holds the repository's lock, and has made sure that the folder, if there is one, is ours. */
export async function moveToTrash(
  workspace: Workspace,
  record: WorktreeRecord,
  { deletesBranch }: { deletesBranch: boolean },
): Promise<{ removal: Removal; branchDeleted: boolean }> {
  const { host } = workspace;
  const { worktreePath, gitDir, branchName, id } = record;
  const paths = trashPathsOf(workspace, id);
  const git = new GitInOwnFolder(host, commonDirOf(record));
  const ref = `refs/heads/${branchName}`;
  const earlier = readRemoval(workspace, id);
  await clearSharedLocks(host, commonDirOf(record), [...branchRefs(branchName), ...Object.values(pinsOf(id))]);
  const tip = branchName && await git.commitAt(ref);
  const removal: Removal = {
    ...record,
    removedAt: timestamp(host),
    tip: tip ?? earlier?.tip ?? null,
    head: await headOf(host, record) ?? earlier?.head ?? null,
    branchSettings: tip ? await settingsOf(git, branchName!) : earlier?.branchSettings ?? [],
    deletesBranch,
    hasFiles: !!(entryAt(worktreePath) ?? entryAt(paths.files)),
  };
  // The trash holds files such as .env, and may lie in a checkout.
  writeFile(join(trashFolderOf(workspace), ".gitignore"), "*\n", { durable: false });

  const wasPresent = entryAt(worktreePath) !== null;
  try {
    writeJson(paths.note, removal, { mode: 0o600 });
    await moveTree(host, worktreePath, paths.files);
    // After the move, when nobody can stage or commit there any more.
    if (hasOurGitDir(record)) await pinObjects(new GitInOwnFolder(host, gitDir), record, tip);
    // A shell that is still in the folder must not act on the next worktree of that name.
    if (entryAt(paths.files)) writeFile(join(paths.files, ".git"), "gitdir: ../git\n");
  } catch (error) {
    if (wasPresent && !entryAt(worktreePath)) await moveTree(host, paths.files, worktreePath);
    if (!earlier && !entryAt(paths.files)) {
      await dropFromTrash(workspace, removal).catch(() => deleteTree(paths.folder));
    }
    throw error;
  }
  if (hasOurGitDir(record) || !entryAt(gitDir)) await moveTree(host, gitDir, paths.git);

  // Git deletes the branch only if it is still at the commit that was pinned.
  const branchDeleted = deletesBranch && !!tip && await git.commitAt(pinsOf(id).tip) === tip &&
    !await checkoutOfBranch(host, commonDirOf(record), branchName!) &&
    await git.runOrNull(["update-ref", "--no-deref", "-d", ref, tip]) !== null;
  if ((branchDeleted || (deletesBranch && !tip)) && removal.branchSettings.length > 0) {
    await git.runOrNull(["config", "--local", "--remove-section", `branch.${branchName}`]);
  }
  await deleteRecord(workspace, record);
  await trimInTrash(workspace, record);
  return { removal, branchDeleted };
}

/** Dependencies that can be made again would fill the trash. If they cannot be dropped, they only cost space. */
async function trimInTrash(workspace: Workspace, record: WorktreeRecord): Promise<void> {
  const { id, name, worktreePath } = record;
  const paths = trashPathsOf(workspace, id);
  if (receiptIdsIn(paths.git).length === 0) return;
  try {
    const { trimDependencies } = await import("../dependencies/trim.ts");
    await trimDependencies(workspace.host, sourceOfRecord(workspace, record), paths, worktreePath);
  } catch (error) {
    workspace.host.warn(`The trash still holds the dependencies of ${name}: ${messageOf(error)}`);
  }
}

async function settingsOf(git: Git, branch: string): Promise<[string, string][]> {
  const prefix = `branch.${branch}.`;
  return zeroSeparated(await git.runOrThrow(["config", "--local", "--list", "-z"])).flatMap((entry) => {
    const [, key, value] = entry.startsWith(prefix) && entry.slice(prefix.length).match(/^([^.\n]+)\n(.*)$/s) || [];
    return key ? [[key, value]] : [];
  });
}

export async function dropFromTrash(workspace: Workspace, removal: Removal): Promise<void> {
  const { folder, files, git } = trashPathsOf(workspace, removal.id);
  const commonDir = commonDirOf(removal);
  if (isFolder(commonDir)) await unpinObjects(new GitInOwnFolder(workspace.host, commonDir), [removal.id]);
  for (const path of [files, git, folder]) deleteTree(path);
}
