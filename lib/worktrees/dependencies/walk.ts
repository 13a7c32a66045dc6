import { join } from "node:path";
import { globMatcher } from "../../system/globs.ts";
import { entryAt } from "../../system/trees.ts";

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

/** Goes by the inode's change time, which a package manager cannot set back as it can the modification time. */
export function hasChangedSince(entry: Deno.FileInfo, time: number): boolean {
  return (entry.ctime ?? entry.mtime)!.getTime() > time;
}

/** What was added to or changed in a copy after `time`, caches and build output aside. */
export function* changedLeaves(path: string, time: number, generated?: string[]): Generator<Leaf> {
  const isGenerated = globMatcher(generated);
  for (const leaf of leavesOf(path)) {
    const entry = !isGenerated(leaf.name) && entryAt(leaf.path);
    if (entry && hasChangedSince(entry, time)) yield leaf;
  }
}
