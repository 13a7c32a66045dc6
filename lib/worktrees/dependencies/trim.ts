import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { exists, makeFolder, removeIfPresent, writeJson } from "../../system/files/files.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { realPath } from "../../system/files/paths.ts";
import { rename } from "../../system/files/rename.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import { supportPathIn } from "../prepare/context.ts";
import { copyLeaves } from "./copy.ts";
import type { Need } from "./origins.ts";
import { deleteReceipt, readReceipt, receiptIdsIn, trimNoteOf } from "./receipts.ts";
import { hasChangedSince, isSurelyUntouchedSince, type Leaf, leavesOf } from "./walk.ts";

// The trash keeps only what makes a worktree's dependencies differ from the place that they were copied from.
// A restore provides them again, and puts those differences on top.

interface TrimNote {
  /** The worktree's path, which the kept files may still hold. */
  worktreePath: string;
  /** For each trimmed folder, the files that the worker had deleted from it. */
  folders: { path: string; deleted: string[] }[];
}

/** `files` and `gitDir` are the two halves of a worktree in the trash. */
export function trimDependencies(files: string, gitDir: string, worktreePath: string): void {
  for (const id of receiptIdsIn(gitDir)) {
    const { isComplete, origin, ownFolders, generated, writtenAt } = readReceipt(gitDir, id)!;
    if (!isComplete || exists(trimNoteOf(gitDir, id))) continue;
    const isGenerated = globMatcher(generated);
    const copiedFrom = new Map(origin?.parts.map(({ path, copyFrom }) => [path, copyFrom]));
    const plans = ownFolders.filter((path) => isRealFolder(join(files, path), files)).map((path) => {
      const originals = leavesByName(copiedFrom.get(path));
      const leaves = leavesByName(join(files, path));
      const isSpare = (leaf: Leaf) => isGenerated(leaf.name) || isSame(leaf, originals.get(leaf.name), writtenAt);
      // A file that the origin has gained since was never in the worktree, so nobody deleted it.
      const wasDeleted = ({ name, path }: Leaf) =>
        !leaves.has(name) && !isGenerated(name) && !hasChangedSince(Deno.lstatSync(path), writtenAt);
      const deleted = [...originals.values()].filter(wasDeleted).map(({ name }) => name);
      return { path, deleted, spare: [...leaves.values()].filter(isSpare) };
    });
    if (plans.every(({ spare }) => spare.length === 0)) continue;
    const note: TrimNote = { worktreePath, folders: plans.map(({ path, deleted }) => ({ path, deleted })) };
    writeJson(trimNoteOf(gitDir, id), note);
    for (const { path, spare } of plans) {
      for (const leaf of spare) Deno.removeSync(leaf.path);
      removeEmptyFolders(join(files, path));
    }
  }
}

/** Through a link, trimming would delete files outside the trash. */
function isRealFolder(path: string, root: string): boolean {
  return !!entryAt(path)?.isDirectory && realPath(path) === realPath(root) + path.slice(root.length);
}

function leavesByName(folder: string | undefined): Map<string, Leaf> {
  return new Map(folder ? leavesOf(realPath(folder)).map((leaf) => [leaf.name, leaf] as const) : []);
}

function isSame(leaf: Leaf, original: Leaf | undefined, copiedAt: number): boolean {
  if (!original || leaf.isSymlink !== original.isSymlink) return false;
  if (leaf.isSymlink) return Deno.readLinkSync(leaf.path) === Deno.readLinkSync(original.path);
  const [ours, theirs] = [Deno.lstatSync(leaf.path), Deno.lstatSync(original.path)];
  if (!ours.isFile || !theirs.isFile || ours.size !== theirs.size || ours.mode !== theirs.mode) return false;
  const isUntouched = isSurelyUntouchedSince(ours, copiedAt) && ours.mtime?.getTime() === theirs.mtime?.getTime();
  return isUntouched || Buffer.compare(Deno.readFileSync(leaf.path), Deno.readFileSync(original.path)) === 0;
}

function removeEmptyFolders(folder: string): boolean {
  const entries = [...Deno.readDirSync(folder)];
  const removed = entries.filter(({ name, isDirectory }) => isDirectory && removeEmptyFolders(join(folder, name)));
  if (removed.length < entries.length) return false;
  Deno.removeSync(folder);
  return true;
}

export function wasTrimmed({ record, installation }: Need): boolean {
  return exists(trimNoteOf(record.gitDir, installation.id));
}

/** Calls `provide` with the kept files out of the way, and then puts them back. After a kill it can be done again. */
export async function undoTrim<T>(need: Need, provide: () => Promise<T>): Promise<T> {
  const { record: { gitDir, worktreePath }, installation: { id } } = need;
  const note: TrimNote = JSON.parse(Deno.readTextFileSync(trimNoteOf(gitDir, id)));
  const keptFolder = supportPathIn(worktreePath, "context", `kept-${id}`);
  const parts = note.folders.map(({ path, deleted }, index) => (
    { path, deleted, copyFrom: join(keptFolder, `${index}`), installedAt: join(note.worktreePath, path) }
  ));
  makeFolder(keptFolder);
  for (const { path, copyFrom } of parts) {
    const folder = join(worktreePath, path);
    if (entryAt(copyFrom)) deleteTree(folder);
    else if (entryAt(folder)) rename(folder, copyFrom);
    else makeFolder(copyFrom);
  }
  deleteReceipt(gitDir, id);
  const provided = await provide();

  for (const part of parts) {
    const folder = join(realPath(worktreePath), part.path);
    for (const path of part.deleted.map((name) => join(folder, name))) {
      if (realPath(dirname(path)) === dirname(path) && entryAt(path)?.isDirectory === false) Deno.removeSync(path);
    }
    if (part.deleted.length > 0 && entryAt(folder)) removeEmptyFolders(folder);
    copyLeaves(need, { kind: "worktree", top: note.worktreePath, parts }, part, leavesOf(part.copyFrom));
  }
  removeIfPresent(trimNoteOf(gitDir, id));
  deleteTree(keptFolder);
  return provided;
}
