import { join } from "node:path";
import type { Workspace } from "../../project/workspace.ts";
import { explain } from "../../system/errors.ts";
import { isDraft, namesIn } from "../../system/files/files.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import { plural } from "../../system/text/text.ts";
import { pendingUpdate, rollBackUpdate } from "../merge/checkout-update.ts";
import { commonDirOf, listWorktreeRecords, presenceOf, saveMovedRecords, type WorktreeRecord } from "../records.ts";
import { moveToTrash, readRemoval, trashPathsOf } from "../remove/trash.ts";
import { inMergeQueue, isMergeQueueBusy, isRepositoryBusy, withRepositoryLock } from "../source.ts";
import { listPending, recoverCreation } from "./pending.ts";

/** A step that a killed or failed command left unfinished. */
export interface Interruption {
  summary: string;
  path: string;
  /** The worktree that it concerns, if it has a record. */
  id?: string;
  /** Whether a command has the step's lock, in which case the step may still be running. */
  mayBeLive: boolean;
  repair(): Promise<unknown>;
}

/** Lists the unfinished steps. It changes nothing, and starts no process. */
export async function findInterruptions(workspace: Workspace): Promise<Interruption[]> {
  const { host } = workspace;
  const records = await listWorktreeRecords(workspace);
  const checks = await listWorktreeRecords(workspace, { scratch: true });
  const creations = listPending(workspace).map((pending) => ({
    summary: `${pending.record.worktreePath} is half made`,
    path: pending.record.worktreePath,
    mayBeLive: isRepositoryBusy(pending.commonDir),
    repair: () => recoverCreation(workspace, pending),
  }));
  const removals = [...records, ...checks].filter((record) => isBeingRemoved(workspace, record)).map((record) => ({
    summary: `${record.worktreePath} is half removed`,
    path: record.worktreePath,
    id: record.id,
    mayBeLive: isRepositoryBusy(commonDirOf(record)),
    repair: () => recoverRemoval(workspace, record),
  }));
  const updates = [...new Set(records.map(commonDirOf))].flatMap((commonDir) => {
    const update = pendingUpdate(commonDir);
    // Whoever is in the queue rolls it back before landing anything.
    if (!update || isMergeQueueBusy(commonDir)) return [];
    const repair = async () => {
      const count = await inMergeQueue(commonDir, host.signal, () => rollBackUpdate(host, commonDir));
      if (count > 0) {
        host.warn(`A merge was cut short, so ${plural(count, "file")} in ${update.folder} had to be put back.`);
      }
    };
    return [{
      summary: `a merge may have changed some of the files in ${update.folder}`,
      path: update.folder,
      mayBeLive: false,
      repair,
    }];
  });
  return [...creations, ...removals, ...updates];
}

/** Finishes or undoes what earlier commands left unfinished, apart from the worktree `except`. A failure is a warning. */
export async function recover(workspace: Workspace, { except }: { except?: string } = {}): Promise<void> {
  const warn = (summary: string) => (error: unknown) =>
    workspace.host.warn(`A command was cut short, and ${summary}. ${explain(error).message} ${explain(error).hint}`);
  await saveMovedRecords(workspace);
  for (const { summary, id, repair } of await findInterruptions(workspace)) {
    if (!except || id !== except) await repair().catch(warn(summary));
  }
  if ((await listWorktreeRecords(workspace, { scratch: true })).length === 0) return;
  await (await import("../checks/verify.ts")).clearAbandonedChecks(workspace);
}

export function isBeingRemoved(workspace: Workspace, { id }: WorktreeRecord): boolean {
  const removal = readRemoval(workspace, id);
  return removal?.deletesBranch !== undefined && !removal.restoringAs;
}

/** Finishes a removal that had taken the folder away, and forgets one that had not. Returns the finished one. */
export function recoverRemoval(
  workspace: Workspace,
  found: WorktreeRecord,
): Promise<Awaited<ReturnType<typeof moveToTrash>> | undefined> {
  const { id, scratch } = found;
  return withRepositoryLock(commonDirOf(found), async () => {
    const record = (await listWorktreeRecords(workspace, { scratch })).find((each) => each.id === id);
    if (!record || !isBeingRemoved(workspace, record)) return;
    const { folder, files, git } = trashPathsOf(workspace, id);
    if (presenceOf(record) === "missing") {
      const deletesBranch = readRemoval(workspace, id)!.deletesBranch!;
      return moveToTrash(workspace, { ...record, scratch: false }, { deletesBranch });
    }
    if (!entryAt(files) && !entryAt(git)) deleteTree(folder);
  });
}

/** A younger draft may be one that is being written. */
const DRAFT_AGE_MS = 2000;

/** Deletes the drafts of DevNexus's own files, which lie at the top of a worktree or in its hidden folders. */
export function deleteDrafts(folder: string, depth = 0): void {
  for (const name of namesIn(folder)) {
    const path = join(folder, name);
    const entry = entryAt(path);
    if (entry && isDraft(name) && Date.now() - entry.mtime!.getTime() > DRAFT_AGE_MS) deleteTree(path);
    else if (entry?.isDirectory && depth < 2 && (depth > 0 || name.startsWith("."))) deleteDrafts(path, depth + 1);
  }
}
