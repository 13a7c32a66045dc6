import { dirname, join, resolve } from "node:path";
import { exists, isFolder } from "../system/files.ts";
import { isMissing, realPath } from "../system/paths.ts";

// What Git keeps about each checkout, read from its files: that takes no lock and starts no process.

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

/** The branch that is checked out, or null if HEAD is detached. */
export function branchAt(gitDir: string): string | null {
  return readGitFile(gitDir, "HEAD")?.match(/^ref: refs\/heads\/(.+)/)?.[1] ?? null;
}

const MAKES_NO_COMMIT = /^$|^(reset|checkout): |^[^:]* \((start|finish|abort)\): |^(merge|pull)[^:]*: Fast-forward/;

/** Whether HEAD's reflog tells the whole way from `start` to `tip`, and no commit was made on it. */
export function hasOnlyCaughtUp(gitDir: string, start: string, tip: string): boolean {
  const moves = (readGitFile(gitDir, "logs/HEAD") ?? "").split("\n")
    .map((line) => ({ to: line.split(" ")[1], why: line.split("\t")[1] ?? "" }));
  return moves[0].to === start && moves.at(-1)!.to === tip && moves.every(({ why }) => MAKES_NO_COMMIT.test(why));
}

export function lockAt(gitDir: string): { reason: string | null } | null {
  const reason = readGitFile(gitDir, "locked");
  return reason === null ? null : { reason: reason || null };
}

const OPERATIONS = {
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  BISECT_LOG: "bisect",
};

/** The Git command that was begun and not finished. */
export function operationAt(gitDir: string): string | null {
  return Object.entries(OPERATIONS).find(([file]) => exists(join(gitDir, file)))?.[1] ?? null;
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

/** The checkout that has the branch, or that will return to it from a rebase or bisect. */
export function checkoutOfBranch(commonDir: string, branch: string): GitCheckout | undefined {
  const returnsTo = (gitDir: string) =>
    ["rebase-merge/head-name", "rebase-apply/head-name", "BISECT_START"].map((name) => readGitFile(gitDir, name))
      .find(Boolean)?.replace(/^refs\/heads\//, "");
  return checkoutsOf(commonDir).find(({ gitDir }) => (branchAt(gitDir) ?? returnsTo(gitDir)) === branch);
}

/** `a`, `a/b` and `a/b/c` for the path `a/b/c`, as Git writes it. */
export function withItsFolders(path: string): string[] {
  return path.split("/").map((_, index, names) => names.slice(0, index + 1).join("/"));
}

/** Splits the output of a command that was given `-z`. */
export function zeroSeparated(output: string): string[] {
  return output.split("\0").filter(Boolean);
}
