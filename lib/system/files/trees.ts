import { basename, dirname, join } from "node:path";
import { messageOf, NexusError } from "../errors.ts";
import type { Host } from "../host.ts";
import { traitsOf } from "../platform.ts";
import { runProgram } from "../processes/programs.ts";
import { makeFolder, namesIn, removeIfPresent } from "./files.ts";
import { isMissing } from "./paths.ts";
import { isAcrossDevices, rename } from "./rename.ts";

// Copying, moving and deleting whole folders. None of these follows a link.

export function entryAt(path: string): Deno.FileInfo | null {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    if (isMissing(error)) return null;
    throw error;
  }
}

/** The size of all the files at or below `path`, as far as they may be read. */
export function treeBytes(path: string): number {
  try {
    const entry = entryAt(path);
    if (!entry?.isDirectory) return entry?.size ?? 0;
    return namesIn(path).reduce((sum, name) => sum + treeBytes(join(path, name)), 0);
  } catch (error) {
    if (error instanceof Deno.errors.PermissionDenied) return 0;
    throw error;
  }
}

/** Copies to the new path `to`, with modes, times and links, sharing blocks where the file system can. */
export async function copyTree(host: Host, from: string, to: string): Promise<void> {
  makeFolder(dirname(to));
  const { copyOnWriteFlags } = traitsOf(host.platform);
  if (!copyOnWriteFlags) {
    const { cp } = await import("node:fs/promises");
    return cp(from, to, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
  }
  // Deno cannot name a file whose name is not UTF-8, and cp can.
  let complaint = "";
  for (const flags of [copyOnWriteFlags, []]) {
    const { code, stderr } = await runProgram(["cp", "-pRP", ...flags, from, to], { env: host.env });
    if (code === 0) return;
    complaint = stderr.trim().split("\n")[0];
    deleteTree(to);
  }
  throw new NexusError("copy_failed", `${from} could not be copied: ${complaint}`, "Fix that and try again.");
}

/** Moves `from`, if it exists. If interrupted, one complete copy remains, and calling it again resumes the move. */
export async function moveTree(host: Host, from: string, to: string): Promise<void> {
  const aside = join(dirname(from), `.${basename(from)}.moving`);
  // The source is renamed before it is deleted, so that a half-deleted tree is never mistaken for one to copy.
  const obsolete = join(dirname(from), `.${basename(from)}.moved`);
  const deleteObsolete = () => {
    try {
      deleteTree(obsolete);
    } catch (error) {
      host.warn(`${from} was moved, but a copy is left at ${obsolete}: ${messageOf(error)}`);
    }
  };
  deleteObsolete();
  if (entryAt(aside) && entryAt(from)) throw inTheWay(aside, from);
  if (!entryAt(aside)) {
    if (!entryAt(from)) return;
    if (entryAt(to)) throw inTheWay(to, from);
    makeFolder(dirname(to));
    try {
      return rename(from, to);
    } catch (error) {
      if (!isAcrossDevices(error, host.platform)) throw error;
    }
    // Rename it first, so that nothing writes to it through the old path during the copy.
    rename(from, aside);
  }
  if (!entryAt(to)) {
    const draft = join(dirname(to), `.${basename(to)}.copying`);
    try {
      deleteTree(draft);
      await copyTree(host, aside, draft);
      rename(draft, to);
    } catch (error) {
      rename(aside, from);
      throw error;
    }
  }
  rename(aside, entryAt(obsolete) ? `${obsolete}-${crypto.randomUUID().slice(0, 8)}` : obsolete);
  deleteObsolete();
}

function inTheWay(path: string, moved: string): NexusError {
  return new NexusError("path_taken", `${path} is in the way of moving ${moved}.`, "Move it elsewhere.");
}

/** Deletes read-only folders too, which some build tools leave. */
export function deleteTree(path: string): void {
  try {
    removeIfPresent(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.PermissionDenied) || !entryAt(path)?.isDirectory) throw error;
    if (traitsOf().hasFileModes) makeWritable(path);
    removeIfPresent(path, { recursive: true });
  }
}

/** For a folder that may hold dependencies, and so take long. A launcher must renew its runs' leases meanwhile. */
export async function deleteLargeTree(path: string): Promise<void> {
  // Whatever this leaves, such as a read-only folder, is deleted or reported by the next line.
  await Deno.remove(path, { recursive: true }).catch(() => {});
  deleteTree(path);
}

function makeWritable(folder: string): void {
  Deno.chmodSync(folder, 0o700);
  for (const { name, isDirectory } of Deno.readDirSync(folder)) if (isDirectory) makeWritable(join(folder, name));
}
