import { join } from "node:path";
import { statOrNull, writeJson } from "../../system/files.ts";
import type { Origin } from "./origins.ts";

/** How a worktree got one installation. It is kept in Git's folder for the worktree, and so goes to the trash with it. */
export interface Receipt {
  /** False while an install is under way, so that the next prepare can tell half an install from a whole one. */
  isComplete: boolean;
  /** The key of the lock files that the folders match, or null if they are only the nearest that could be had. */
  lockKey: string | null;
  /** Where the folders can be copied from again. */
  origin: Origin | null;
}

const fileOf = (gitDir: string, id: string): string => join(gitDir, "dev-nexus-dependencies", `${id}.json`);

/** `writtenAt` is by the file system's clock, so that it can be compared with the times of files. */
export function readReceipt(gitDir: string, id: string): Receipt & { writtenAt: number } | undefined {
  const writtenAt = statOrNull(fileOf(gitDir, id))?.mtime?.getTime();
  if (writtenAt === undefined) return;
  return { ...JSON.parse(Deno.readTextFileSync(fileOf(gitDir, id))), writtenAt };
}

export function writeReceipt(gitDir: string, id: string, receipt: Receipt): void {
  writeJson(fileOf(gitDir, id), receipt);
}
