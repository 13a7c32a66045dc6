import { join } from "node:path";
import type { Git } from "../../git/git.ts";
import { exists, isFolder, namesIn, statOrNull, writeFile, writeJson } from "../../system/files/files.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import { rename } from "../../system/files/rename.ts";
import { copyTree, deleteTree } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import type { Source } from "../source.ts";
import { type Installation, keyOfFiles } from "./installations.ts";
import type { Origin } from "./origins.ts";

// Once an item has changed a lock file, the user's checkout no longer has what worktrees need. The cache keeps those
// dependencies by lock key. It lies among the worktrees, where copies from it can share blocks.

/** The cache keeps this many most recently used entries, and as many most recently saved ones. */
const KEPT = 2;

interface Entry {
  /** True if DevNexus installed it from the lock file, and false if it came from an item's worktree. */
  isInstalled: boolean;
  top: string;
  paths: string[];
  lockFiles?: string[];
}

export function dependencyCacheOf({ worktreesRoot }: Pick<Source, "worktreesRoot">): string {
  return join(worktreesRoot, ".dependencies");
}

const entriesOf = (source: Source, { id }: Installation): string => join(dependencyCacheOf(source), id);
const lockOf = (entry: string): string => join(entry, "lock");

export function readCache(
  source: Source,
  installation: Installation,
  lockKey: string,
): Origin & Pick<Entry, "isInstalled"> | undefined {
  const entry = join(entriesOf(source, installation), lockKey);
  if (!exists(join(entry, "entry.json"))) return;
  const { top, paths, isInstalled }: Entry = JSON.parse(Deno.readTextFileSync(join(entry, "entry.json")));
  const parts = paths.map((path) => ({ path, copyFrom: join(entry, "files", path), installedAt: join(top, path) }));
  if (parts.every(({ copyFrom }) => exists(copyFrom))) return { kind: "cache", top, parts, entry, isInstalled };
}

/** The cached files for the lock files at `top`, which need not be a checkout that Git can read. */
export async function cachedFilesFor(source: Source, git: Git, id: string, top: string): Promise<string | undefined> {
  const entries = join(dependencyCacheOf(source), id);
  for (const name of namesIn(entries).filter((name) => exists(join(entries, name, "entry.json")))) {
    const { lockFiles = [] }: Entry = JSON.parse(Deno.readTextFileSync(join(entries, name, "entry.json")));
    const present = lockFiles.map((file) => join(top, file)).filter((file) => exists(file));
    if (await keyOfFiles(git, present) === name) return join(entries, name, "files");
  }
}

/** Keeps a cache entry from being deleted while `copy` reads it. */
export async function whileReading({ entry }: Origin, isForWork: boolean, copy: () => Promise<void>): Promise<void> {
  if (!entry) return await copy();
  await withFileLock(lockOf(entry), copy);
  if (isForWork) writeFile(join(entry, "used"), "", { durable: false });
}

export function saveToCache(
  host: Host,
  source: Source,
  installation: Installation,
  lockKey: string,
  saved: Entry,
): Promise<void> {
  const entries = entriesOf(source, installation);
  const [entry, draft] = [join(entries, lockKey), join(entries, "draft")];
  return withFileLock(`${entries}.lock`, async () => {
    if (isFileLocked(lockOf(entry))) return;
    try {
      deleteTree(draft);
      for (const path of saved.paths) await copyTree(host, join(saved.top, path), join(draft, "files", path));
      writeJson(join(draft, "entry.json"), saved);
      if (exists(join(entry, "used"))) writeFile(join(draft, "used"), "", { durable: false });
      deleteEntry(entry);
      rename(draft, entry);
    } finally {
      deleteTree(draft);
    }
    deleteOldEntries(entries);
  });
}

function deleteOldEntries(entries: string): void {
  const all = [...Deno.readDirSync(entries)].map(({ name }) => join(entries, name));
  const newestBy = (file: string) => {
    const timeOf = (entry: string) => statOrNull(join(entry, file))?.mtime?.getTime() ?? 0;
    return all.filter(timeOf).sort((a, b) => timeOf(b) - timeOf(a)).slice(0, KEPT);
  };
  const kept = [...newestBy("used"), ...newestBy("entry.json")];
  for (const entry of all) if (!kept.includes(entry) && !isFileLocked(lockOf(entry))) deleteEntry(entry);
}

function deleteEntry(entry: string): void {
  if (!isFolder(entry)) return;
  // entry.json is deleted first, so that a half-deleted entry is never read.
  deleteTree(join(entry, "entry.json"));
  deleteTree(entry);
}
