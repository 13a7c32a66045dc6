import { messageOf, NexusError } from "../errors.ts";
import { type Platform, THIS_PLATFORM, traitsOf } from "../platform.ts";
import { blockFor } from "../time.ts";

/** Access denied, sharing violation and lock violation: Windows gives any of them for a file that is open. */
const IN_USE = /\(os error (5|32|33)\)/;
const PAUSES_MS = [10, 20, 50, 100, 200, 400, 800, 1600];

/** Renames in one step, replacing a file at `to`. */
export function rename(from: string, to: string): void {
  retryWhileInUse(THIS_PLATFORM, `${from} could not be renamed to ${to}`, () => Deno.renameSync(from, to));
}

/** Renames a folder onto an empty one. This is atomic, except on Windows. */
export function renameOntoEmptyFolder(from: string, to: string): void {
  if (THIS_PLATFORM === "windows") Deno.removeSync(to);
  rename(from, to);
}

/** Retries `change` while Windows reports a file in use. A reader or virus scanner usually closes it soon. */
export function retryWhileInUse(platform: Platform, failure: string, change: () => void, wait = blockFor): void {
  for (let attempt = 0;; attempt++) {
    try {
      return change();
    } catch (error) {
      if (!traitsOf(platform).pinsOpenFiles || !IN_USE.test(messageOf(error))) throw error;
      if (attempt === PAUSES_MS.length) {
        const hint = "Close any program or terminal that has it open, check that it is not read-only, and try again.";
        throw new NexusError("file_in_use", `${failure}: it is in use, or protected.`, hint, { cause: error });
      }
      wait(PAUSES_MS[attempt]);
    }
  }
}

export function isAcrossDevices(error: unknown, platform: Platform): boolean {
  return (error as { code?: string }).code === "EXDEV" ||
    messageOf(error).includes(`(os error ${traitsOf(platform).acrossDevicesError})`);
}
