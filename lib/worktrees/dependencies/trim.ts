import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { exists, makeFolder, removeIfPresent, writeJson } from "../../system/files/files.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { realPath } from "../../system/files/paths.ts";
import { rename } from "../../system/files/rename.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { supportPathIn } from "../prepare/context.ts";
import type { Source } from "../source.ts";
import { cachedFilesFor } from "./cache.ts";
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
  /** False if only caches and build output were dropped. */
  needsOrigin?: boolean;
}

/** `files` and `gitDir` are the two halves of a worktree in the trash. */
export async function trimDependencies(
  host: Host,
  source: Source,
  { files, git: gitDir }: { files: string; git: string },
  worktreePath: string,
): Promise<void> {
  for (const id of receiptIdsIn(gitDir)) {
    const { isComplete, origin, ownFolders, generated, stamps, writtenAt } = readReceipt(gitDir, id)!;
    if (!isComplete || exists(trimNoteOf(gitDir, id))) continue;
    const isGenerated = globMatcher(generated);
    const copiedFrom = new Map(origin?.parts.map(({ path, copyFrom }) => [path, copyFrom]));
    const folders = ownFolders.filter((path) => isRealFolder(join(files, path), files))
      .map((path) => ({ path, leaves: leavesByName(join(files, path)) }));
    if (folders.length === 0) continue;
    // A restore copies from here. It is not the origin if the worker installed something, or the project has moved.
    const nextTop = await cachedFilesFor(source, new GitInOwnFolder(host, source.commonDir), id, files) ??
      (origin?.kind === "checkout" && origin.top !== source.top ? source.top : null);
    const installedAt = Math.max(
      writtenAt,
      lastInstallTime(folders.flatMap(({ leaves }) => [...leaves.values()]), stamps),
    );
    const plans = folders.map(({ path, leaves }) => {
      const originals = leavesByName(copiedFrom.get(path));
      const replacements = leavesByName(nextTop ? join(nextTop, path) : undefined);
      // The cache may hold an edit too, but for a shorter time than the trash does.
      const isReplaceable = (leaf: Leaf) =>
        !hasChangedSince(Deno.lstatSync(leaf.path), installedAt) && isSame(leaf, replacements.get(leaf.name), 0);
      const isSpare = (leaf: Leaf) =>
        isGenerated(leaf.name) || isSame(leaf, originals.get(leaf.name), writtenAt) || isReplaceable(leaf);
      // A file that the origin has gained since was never in the worktree, so nobody deleted it.
      const wasDeleted = ({ name, path }: Leaf) =>
        !leaves.has(name) && !isGenerated(name) && !hasChangedSince(Deno.lstatSync(path), writtenAt);
      const deleted = [...originals.values()].filter(wasDeleted).map(({ name }) => name);
      return { path, deleted, spare: [...leaves.values()].filter(isSpare) };
    });
    if (plans.every(({ spare }) => spare.length === 0)) continue;
    const note: TrimNote = {
      worktreePath,
      folders: plans.map(({ path, deleted }) => ({ path, deleted })),
      needsOrigin: plans.some(({ spare }) => spare.some(({ name }) => !isGenerated(name))),
    };
    // A restore that was killed at its very end left this, and the next one would take it for the kept files.
    deleteTree(keptFolderOf(files, id));
    writeJson(trimNoteOf(gitDir, id), note);
    for (const { path, spare } of plans) {
      for (const leaf of spare) Deno.removeSync(leaf.path);
      removeEmptyFolders(join(files, path));
    }
  }
}

const keptFolderOf = (top: string, id: string): string => supportPathIn(top, "context", `kept-${id}`);

function lastInstallTime(leaves: Leaf[], stamps?: string[]): number {
  const isStamp = globMatcher(stamps);
  const times = leaves.filter(({ name }) => isStamp(name)).map(({ path }) =>
    Deno.lstatSync(path).mtime?.getTime() ?? 0
  );
  return Math.max(0, ...times);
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
  const keptFolder = keptFolderOf(worktreePath, id);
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
  if (note.needsOrigin && !readReceipt(gitDir, id)?.origin) {
    need.workspace.host.warn(
      `The trash kept only the changes to ${note.folders[0].path}, and what it was copied from is gone. ` +
        `Install the dependencies again in ${worktreePath}.`,
    );
  }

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
