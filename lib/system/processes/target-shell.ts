import { isWindowsPath } from "../files/paths.ts";
import type { Platform } from "../platform.ts";
import { shellLine } from "./shell.ts";

// Commands that a person will paste into a shell, perhaps on another system than this one.

export const TARGET_SYSTEMS = ["macos", "linux", "windows"] as const;
export type TargetSystem = typeof TARGET_SYSTEMS[number];

export function systemOf(platform: Platform): TargetSystem {
  if (platform === "windows") return "windows";
  return platform === "darwin" ? "macos" : "linux";
}

/** A literal word, or a path below the home folder of whoever runs the command. */
export type Word = string | { belowHome: string };

/** A line for PowerShell on Windows, and for a POSIX shell elsewhere. */
export function pastableLine(system: TargetSystem, words: Word[]): string {
  return words.map(system === "windows" ? forPowerShell : forPosix).join(" ");
}

function forPosix(word: Word): string {
  return typeof word === "string" ? shellLine([word], "linux") : `"$HOME"/${shellLine([word.belowHome], "linux")}`;
}

// PowerShell takes curly quotes for straight ones.
function forPowerShell(word: Word): string {
  if (typeof word !== "string") return `"$HOME\\${word.belowHome.replaceAll("/", "\\").replace(/[`$"“”„]/g, "`$&")}"`;
  return /^(-[\w-]+|[\w./\\][\w./\\:=@-]*)$/.test(word) ? word : `'${word.replace(/['‘’‚‛]/g, "$&$&")}'`;
}

/** Whether an absolute path can only have been written on another kind of system. */
export function isForeignPath(system: TargetSystem, path: string): boolean {
  if (isWindowsPath(path)) return system !== "windows";
  if (/^\/(Users|Volumes)\//.test(path)) return system !== "macos";
  return path.startsWith("/") && (system === "windows" || (system === "macos" && /^\/(home|root)\//.test(path)));
}
