import { dirname, join, resolve } from "node:path";
import { exists, isFolder, statOrNull } from "../system/files.ts";

// What Git keeps about each checkout, read from its files: that takes no lock and starts no process.

export function readGitFile(folder: string, name: string): string | null {
  const path = join(folder, name);
  return statOrNull(path)?.isFile ? Deno.readTextFileSync(path).replace(/\r?\n$/, "") : null;
}

/** The branch that is checked out, or null if HEAD is detached. */
export function branchAt(gitDir: string): string | null {
  return readGitFile(gitDir, "HEAD")?.match(/^ref: refs\/heads\/(.+)/)?.[1] ?? null;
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
  /** Also the branch that a rebase or bisect will return to. */
  branch: string | null;
}

/** Every checkout of a repository, ours or not. */
export function checkoutsOf(commonDir: string): GitCheckout[] {
  const linked = join(commonDir, "worktrees");
  const others = (isFolder(linked) ? [...Deno.readDirSync(linked)] : []).flatMap(({ name }) => {
    const pointer = readGitFile(join(linked, name), "gitdir");
    return pointer ? [{ gitDir: join(linked, name), folder: dirname(resolve(linked, name, pointer)) }] : [];
  });
  const isBare = /^\s*bare\s*=\s*true/m.test(readGitFile(commonDir, "config") ?? "");
  return [...isBare ? [] : [{ gitDir: commonDir, folder: dirname(commonDir) }], ...others].map((checkout) => {
    const returnsTo = ["rebase-merge/head-name", "rebase-apply/head-name", "BISECT_START"]
      .map((name) => readGitFile(checkout.gitDir, name)).find(Boolean);
    return { ...checkout, branch: branchAt(checkout.gitDir) ?? returnsTo?.replace(/^refs\/heads\//, "") ?? null };
  });
}

export function checkoutOfBranch(commonDir: string, branch: string): GitCheckout | undefined {
  return checkoutsOf(commonDir).find((checkout) => checkout.branch === branch);
}

/** Splits the output of a command that was given `-z`. */
export function zeroSeparated(output: string): string[] {
  return output.split("\0").filter(Boolean);
}
