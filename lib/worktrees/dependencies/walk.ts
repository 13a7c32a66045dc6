import { join } from "node:path";
import { globMatcher } from "../../system/files/globs.ts";
import { entryAt } from "../../system/files/trees.ts";

export interface Leaf {
  /** From the folder that is walked, with forward slashes. Empty if that is a file itself. */
  name: string;
  path: string;
  isSymlink: boolean;
}

/** Each file and link at or below `path`. It follows no link. */
export function* leavesOf(path: string): Generator<Leaf> {
  const entry = entryAt(path);
  if (entry?.isDirectory) yield* leavesIn(path, "");
  else if (entry) yield { name: "", path, isSymlink: entry.isSymlink };
}

function* leavesIn(folder: string, prefix: string): Generator<Leaf> {
  for (const { name, isDirectory, isSymlink } of [...Deno.readDirSync(folder)]) {
    // Deno cannot open a name that is not UTF-8, so such an entry is left as it is.
    if (name.includes("\uFFFD")) continue;
    if (isDirectory) yield* leavesIn(join(folder, name), `${prefix}${name}/`);
    else yield { name: prefix + name, path: join(folder, name), isSymlink };
  }
}

/** Deno gives an inode's change time only to the second. */
const CTIME_STEP_MS = 1000;

/** A package manager can set a file's modification time to anything, so its other times count too. */
export function hasChangedSince({ ctime, birthtime, mtime }: Deno.FileInfo, time: number): boolean {
  const isPlausible = !ctime || !mtime || mtime.getTime() < ctime.getTime() + CTIME_STEP_MS;
  return [ctime, birthtime, isPlausible ? mtime : null].some((each) => each && each.getTime() > time);
}

/** Stricter than the opposite of `hasChangedSince`, for when a mistake would lose an edit. */
export function isSurelyUntouchedSince({ ctime }: Deno.FileInfo, time: number): boolean {
  return !!ctime && ctime.getTime() + CTIME_STEP_MS <= time;
}

/** What was added to or changed in a copy after `time`, caches and build output aside. */
export function* changedLeaves(path: string, time: number, generated?: string[]): Generator<Leaf> {
  const isGenerated = globMatcher(generated);
  for (const leaf of leavesOf(path)) {
    const entry = !isGenerated(leaf.name) && entryAt(leaf.path);
    if (entry && hasChangedSince(entry, time)) yield leaf;
  }
}
