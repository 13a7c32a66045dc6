import { exists, namesIn } from "../../system/files/files.ts";
import { entryAt } from "../../system/files/trees.ts";
import { timestamp } from "../../system/host.ts";
import { listWorktreeRecords, presenceOf, type WorktreeRecord } from "../../worktrees/records.ts";
import { DELETING, expiryOf, readRemoval, trashFolderOf, trashPathsOf } from "../../worktrees/remove/trash.ts";
import { aboutItem, type Cause, commandLine, type Facts } from "./entry.ts";

const subjectOf = ({ componentId, workItem }: WorktreeRecord): Partial<Cause> =>
  workItem ? aboutItem(workItem) : { componentId };

export async function lostWorktrees({ workspace }: Facts): Promise<Cause[]> {
  const suspects = (await listWorktreeRecords(workspace)).filter((record) => presenceOf(record) !== "present");
  if (suspects.length === 0) return [];
  const { listPending } = await import("../../worktrees/recovery/pending.ts");
  // Another command may be making, removing or restoring one. It leaves a note until the record is right again.
  const underWay = new Set(listPending(workspace).map(({ record }) => record.id));
  const settled = suspects.filter(({ id }) => !underWay.has(id) && !exists(trashPathsOf(workspace, id).note));
  return (await listWorktreeRecords(workspace))
    .filter((record) => settled.some(({ id }) => id === record.id) && presenceOf(record) !== "present")
    .map((record) => ({
      kind: "lost_worktree",
      occurrence: [record.id, record.usedAt],
      summary: presenceOf(record) === "missing"
        ? `The worktree ${record.name} is gone from ${record.worktreePath}.`
        : `The worktree ${record.name} was moved or replaced, and is no longer at ${record.worktreePath}.`,
      remedy: "If it was moved, move it back. Otherwise, to correct the records, run: dev-nexus worktree prune",
      ...subjectOf(record),
    }));
}

export function lostTrash({ workspace }: Facts): Promise<Cause[]> {
  const { host, project } = workspace;
  const ids = namesIn(trashFolderOf(workspace)).filter((name) => !name.endsWith(DELETING));
  return Promise.resolve(ids.flatMap((id): Cause[] => {
    const { note, files } = trashPathsOf(workspace, id);
    if (!exists(note)) return [];
    const removal = readRemoval(workspace, id);
    if (!removal) {
      const summary = `A removed worktree cannot be restored, since ${note} cannot be read.`;
      const remedy = `Copy what you need from ${files}, and delete the folder above it.`;
      return exists(note) ? [{ kind: "lost_worktree", occurrence: [id], summary, remedy }] : [];
    }
    const isKept = removal.projectRoot === project.root && !removal.restoringAs && expiryOf(removal) > timestamp(host);
    // The note is written before the files are moved, so they may still be in their old place.
    if (!isKept || !removal.hasFiles || presenceOf(removal) === "present" || entryAt(files) || !exists(note)) return [];
    return [{
      kind: "lost_worktree",
      occurrence: [id, removal.removedAt],
      summary: `The files of the removed worktree ${removal.name} are gone from the trash, at ${files}.`,
      remedy: "If they were moved, move them back. To get its commits back without them, run: " +
        commandLine(workspace, "worktree", "restore", removal.name),
      ...subjectOf(removal),
    }];
  }));
}
