import { dirname } from "node:path";
import { throwIfStopped } from "../errors.ts";
import { sleep } from "../time.ts";
import { makeFolder } from "./files.ts";
import { isMissing } from "./paths.ts";

// The kernel drops these locks when their process ends, however it ends, so none is ever stale.

/** Waits for the lock at `path`. Closing the returned file releases it. */
export async function takeFileLock(path: string, signal?: AbortSignal): Promise<Deno.FsFile> {
  makeFolder(dirname(path));
  const file = Deno.openSync(path, { create: true, write: true });
  try {
    while (!file.tryLockSync(true)) {
      throwIfStopped(signal, "It was still waiting for a lock. Start it again.");
      await sleep(5 + Math.random() * 10);
    }
    return file;
  } catch (error) {
    file.close();
    throw error;
  }
}

export async function withFileLock<T>(path: string, work: () => T | Promise<T>, signal?: AbortSignal): Promise<T> {
  const lock = await takeFileLock(path, signal);
  try {
    return await work();
  } finally {
    lock.close();
  }
}

export function isFileLocked(path: string): boolean {
  let file: Deno.FsFile;
  try {
    file = Deno.openSync(path);
  } catch (error) {
    if (isMissing(error)) return false;
    throw error;
  }
  try {
    return !file.tryLockSync(false);
  } finally {
    file.close();
  }
}
