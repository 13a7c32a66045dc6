import { dirname, resolve } from "node:path";
import type { Platform } from "../platform.ts";
import { isFolder } from "./files.ts";

/**
 * Makes `path` lead to `target`, which may be relative to the folder of `path`. Windows allows symbolic links only to
 * administrators and in developer mode. Anyone else gets a junction for a folder, and a copy of a file.
 */
export function makeLink(platform: Platform, target: string, path: string, symlink = Deno.symlinkSync): void {
  const absolute = resolve(dirname(path), target);
  const type = isFolder(absolute) ? "dir" : "file";
  try {
    symlink(target, path, { type });
  } catch (error) {
    if (platform !== "windows" || !lacksPrivilege(error)) throw error;
    // A junction cannot be relative.
    if (type === "dir") symlink(absolute, path, { type: "junction" });
    else Deno.copyFileSync(absolute, path);
  }
}

function lacksPrivilege(error: unknown): boolean {
  return error instanceof Deno.errors.PermissionDenied || `${error}`.includes("(os error 1314)");
}
