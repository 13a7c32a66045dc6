import { join } from "node:path";
import { namesIn, removeIfPresent, statOrNull, writeJson } from "../../system/files/files.ts";
import type { Origin } from "./origins.ts";

/** How a worktree got one installation. It is kept in Git's folder for the worktree, and so goes to the trash with it. */
export interface Receipt {
  /** False during the copy or install, so that the next prepare can detect an interrupted one. */
  isComplete: boolean;
  /** The key of the lock files that the folders match. Null if they are only the closest available match. */
  lockKey: string | null;
  /** Where the folders can be copied from again. */
  origin: Origin | null;
  /** The folders, made or yet to be made, that hold no committed file. */
  ownFolders: string[];
  /** The recipe's globs for caches and build output in them. */
  generated: string[];
  /** The recipe's globs for the files that an install writes last. */
  stamps?: string[];
}

const folderOf = (gitDir: string): string => join(gitDir, "dev-nexus-dependencies");
const fileOf = (gitDir: string, id: string): string => join(folderOf(gitDir), `${id}.json`);

export function trimNoteOf(gitDir: string, id: string): string {
  return join(folderOf(gitDir), `${id}.trimmed`);
}

export function receiptIdsIn(gitDir: string, ending: ".json" | ".trimmed" = ".json"): string[] {
  return namesIn(folderOf(gitDir)).filter((name) => name.endsWith(ending)).map((name) => name.slice(0, -ending.length));
}

/** `writtenAt` is by the file system's clock, so that it can be compared with the times of files. */
export function readReceipt(gitDir: string, id: string): Receipt & { writtenAt: number } | undefined {
  const writtenAt = statOrNull(fileOf(gitDir, id))?.mtime?.getTime();
  if (writtenAt === undefined) return;
  return { ...JSON.parse(Deno.readTextFileSync(fileOf(gitDir, id))), writtenAt };
}

export function writeReceipt(gitDir: string, id: string, receipt: Receipt): void {
  writeJson(fileOf(gitDir, id), receipt);
}

export function deleteReceipt(gitDir: string, id: string): void {
  removeIfPresent(fileOf(gitDir, id));
}
