import { dirname, join, resolve } from "node:path";
import { isFolder } from "../system/files/files.ts";
import { isMissing, realPath } from "../system/files/paths.ts";

// What Git keeps about each checkout apart from its refs. Reading these files takes no lock and starts no process.

export function readGitFile(folder: string, name: string): string | null {
  try {
    return Deno.readTextFileSync(join(folder, name)).replace(/\r?\n$/, "");
  } catch (error) {
    if (isMissing(error) || isFolder(join(folder, name))) return null;
    throw error;
  }
}

/** Git's own folder for the checkout at `top`. */
export function gitDirOf(top: string): string {
  return realPath(resolve(top, readGitFile(top, ".git")?.replace(/^gitdir: /, "") ?? ".git"));
}

/** A sparse checkout in any worktree moves the setting to the second file. */
export function isBare(commonDir: string): boolean {
  return ["config", "config.worktree"].some((name) => /^\s*bare\s*=\s*true/m.test(readGitFile(commonDir, name) ?? ""));
}

export function lockAt(gitDir: string): { reason: string | null } | null {
  const reason = readGitFile(gitDir, "locked");
  return reason === null ? null : { reason: reason || null };
}

export interface GitCheckout {
  gitDir: string;
  /** For the main checkout, only the usual place. */
  folder: string;
}

/** Every checkout of a repository, ours or not. */
export function checkoutsOf(commonDir: string): GitCheckout[] {
  const linked = join(commonDir, "worktrees");
  const others = (isFolder(linked) ? [...Deno.readDirSync(linked)] : []).flatMap(({ name }) => {
    const pointer = readGitFile(join(linked, name), "gitdir");
    return pointer ? [{ gitDir: join(linked, name), folder: dirname(resolve(linked, name, pointer)) }] : [];
  });
  return isBare(commonDir) ? others : [{ gitDir: commonDir, folder: dirname(commonDir) }, ...others];
}

/** `a`, `a/b` and `a/b/c` for the path `a/b/c`, as Git writes it. */
export function withItsFolders(path: string): string[] {
  return path.split("/").map((_, index, names) => names.slice(0, index + 1).join("/"));
}

/** Splits the output of a command that was given `-z`. */
export function zeroSeparated(output: string): string[] {
  return output.split("\0").filter(Boolean);
}
