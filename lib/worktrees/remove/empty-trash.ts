import { join } from "node:path";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { isFolder, namesIn } from "../../system/files/files.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { rename } from "../../system/files/rename.ts";
import { deleteLargeTree, deleteTree } from "../../system/files/trees.ts";
import { timestamp } from "../../system/host.ts";
import { commonDirOf, listWorktreeRecords } from "../records.ts";
import { withRepositoryLock } from "../source.ts";
import { unpinObjects } from "./pins.ts";
import { DELETING, expiryOf, listRemovals, readRemoval, type Removal, trashFolderOf, trashPathsOf } from "./trash.ts";

// An entry is renamed before it is deleted, so that one which is half deleted can never be restored.

/** The removals that have expired, or with `all` every one. */
export async function removalsToDelete(workspace: Workspace, { all = false } = {}): Promise<Removal[]> {
  const now = timestamp(workspace.host);
  const due = listRemovals(workspace).filter((each) => all || expiryOf(each) <= now);
  if (due.length === 0) return [];
  // An entry that still has a record is being removed or restored.
  const unfinished = new Set((await listWorktreeRecords(workspace)).map(({ id }) => id));
  return due.filter(({ id }) => !unfinished.has(id));
}

/** Permanently deletes the expired entries of the trash, or with `all` every entry. */
export async function emptyOldTrash(workspace: Workspace, { all = false } = {}): Promise<Removal[]> {
  const emptied: Removal[] = [];
  const warn = (error: unknown) => workspace.host.warn(`Some of the trash was not emptied: ${messageOf(error)}`);
  for (const [commonDir, due] of Map.groupBy(await removalsToDelete(workspace, { all }), commonDirOf)) {
    const setAside = async () => {
      // A restore may have had the lock meanwhile.
      const live = new Set((await listWorktreeRecords(workspace)).map(({ id }) => id));
      for (const removal of due) {
        if (live.has(removal.id) || readRemoval(workspace, removal.id)?.removedAt !== removal.removedAt) continue;
        const { folder } = trashPathsOf(workspace, removal.id);
        rename(folder, folder + DELETING);
        emptied.push(removal);
      }
    };
    await (isFolder(commonDir) ? withRepositoryLock(commonDir, setAside) : setAside()).catch(warn);
  }
  await deleteSetAside(workspace).catch(warn);
  return emptied;
}

/** It also finishes what an earlier command was deleting when it was killed. */
async function deleteSetAside(workspace: Workspace): Promise<void> {
  const setAside = () => namesIn(trashFolderOf(workspace)).filter((name) => name.endsWith(DELETING));
  if (setAside().length === 0) return;
  await withFileLock(join(workspace.stateFolder, "trash.lock"), async () => {
    const names = setAside();
    const paths = names.map((name) => trashPathsOf(workspace, name));
    // The files go first, since on a full disk Git needs room to delete a ref.
    for (const folder of paths.flatMap(({ files, git }) => [files, git])) await deleteLargeTree(folder);
    const removals = names.flatMap((name) => readRemoval(workspace, name) ?? [])
      .filter(({ projectRoot }) => projectRoot === workspace.project.root);
    for (const [commonDir, its] of Map.groupBy(removals, commonDirOf)) {
      if (isFolder(commonDir)) {
        await unpinObjects(
          new GitInOwnFolder(workspace.host, commonDir),
          its.map(({ id }) => id),
        );
      }
    }
    for (const { folder } of paths) deleteTree(folder);
  });
}
