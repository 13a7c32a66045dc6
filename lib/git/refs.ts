import { join } from "node:path";
import { exists, namesIn, statOrNull } from "../system/files/files.ts";
import { realPath } from "../system/files/paths.ts";
import { entryAt } from "../system/files/trees.ts";
import type { Host } from "../system/host.ts";
import { checkoutsOf, type GitCheckout, readGitFile, zeroSeparated } from "./files.ts";
import type { Git } from "./git.ts";
import { GitInOwnFolder } from "./own-folder.ts";

// A checkout's HEAD, reflog and pseudo-refs. Where Git keeps them as plain files they are read directly, which saves
// several processes for each worktree. For any other format, such as reftable, Git is asked.

/** With another format, the file HEAD is only a placeholder. Under `core.preferSymlinkRefs` it is a link. */
export function hasPlainRefs(gitDir: string): boolean {
  return !entryAt(join(gitDir, "HEAD"))?.isSymlink && readGitFile(gitDir, "HEAD") !== "ref: refs/heads/.invalid";
}

/** True if plain files show that one of `refs` exists. False proves nothing, and then Git must be asked. */
export function isInRefFiles(commonDir: string, refs: string[]): boolean {
  if (!hasPlainRefs(commonDir)) return false;
  if (refs.some((ref) => statOrNull(join(commonDir, ref))?.isFile)) return true;
  const packed = `${readGitFile(commonDir, "packed-refs")}\n`;
  return refs.some((ref) => packed.includes(` ${ref}\n`));
}

/** With more loose refs than this, Git reads them faster. */
const MOST_LOOSE_REFS = 200;
/** File systems differ in how they spell other characters, and Git skips or refuses some names. */
const PLAIN_REF = /^[\w+-]+([./][\w+-]+)*(?<!\.lock)$/;

/** The commit of each local and remote branch by its full name, or null if plain files cannot be relied on for that. */
export function branchesInFiles(commonDir: string): Map<string, string> | null {
  try {
    return hasPlainRefs(commonDir) ? readRefFiles(commonDir) : null;
  } catch {
    // A file is unreadable, or Git has just packed it.
    return null;
  }
}

function readRefFiles(commonDir: string): Map<string, string> | null {
  const values = new Map<string, string>();
  const folders = ["refs/heads", "refs/remotes"].filter((folder) => exists(join(commonDir, folder)));
  for (const folder of folders) {
    for (const { name, isDirectory, isFile } of Deno.readDirSync(join(commonDir, folder))) {
      const ref = `${folder}/${name}`;
      if (!PLAIN_REF.test(ref) || values.size === MOST_LOOSE_REFS) return null;
      if (isDirectory) folders.push(ref);
      else values.set(ref, isFile ? Deno.readTextFileSync(join(commonDir, ref)).trimEnd() : "");
    }
  }
  // Git packs a ref before it deletes its file, so reading in this order misses none.
  const packed = readGitFile(commonDir, "packed-refs") ?? "";
  if (/^(?!# |\^?[0-9a-f]{40,}( refs\/\S+)?$|$)/m.test(packed)) return null;
  for (const [, commit, ref] of packed.matchAll(/^(\w+) (refs\/(?:heads|remotes)\/.+)$/gm)) {
    if (!values.has(ref)) values.set(ref, commit);
  }
  const resolve = (value: string) => value.startsWith("ref: ") ? values.get(value.slice("ref: ".length)) ?? "" : value;
  const branches = new Map([...values.keys()].sort().map((ref) => [ref, resolve(values.get(ref)!)]));
  const isCommit = (id: string) => /^(?!0+$)([0-9a-f]{40}|[0-9a-f]{64})$/.test(id);
  return branches.size > 0 && branches.values().every(isCommit) ? branches : null;
}

/** The branch that is checked out, or null if HEAD is detached. */
export async function branchAt(host: Host, gitDir: string): Promise<string | null> {
  if (hasPlainRefs(gitDir)) return readGitFile(gitDir, "HEAD")?.match(/^ref: refs\/heads\/(.+)/)?.[1] ?? null;
  return await new GitInOwnFolder(host, gitDir).runOrThrow(["branch", "--show-current"]) || null;
}

/** The commit of a HEAD that is on no branch. */
export async function detachedHeadAt(host: Host, gitDir: string): Promise<string | null> {
  if (hasPlainRefs(gitDir)) return readGitFile(gitDir, "HEAD")?.match(/^[0-9a-f]{40,}$/)?.[0] ?? null;
  return await new GitInOwnFolder(host, gitDir).commitAt("HEAD");
}

/** The entries of HEAD's reflog, oldest first. */
async function reflogAt(host: Host, gitDir: string): Promise<{ to: string; why: string }[]> {
  if (hasPlainRefs(gitDir)) {
    return (readGitFile(gitDir, "logs/HEAD") ?? "").split("\n")
      .map((line) => ({ to: line.split(" ")[1], why: line.split("\t")[1] ?? "" }));
  }
  const args = ["log", "--walk-reflogs", "--no-show-signature", "--format=%H%x09%gs", "HEAD", "--"];
  return (await new GitInOwnFolder(host, gitDir).runOrNull(args) ?? "").split("\n").reverse()
    .map((line) => ({ to: line.split("\t")[0], why: line.split("\t")[1] ?? "" }));
}

const MAKES_NO_COMMIT = /^$|^(reset|checkout): |^[^:]* \((start|finish|abort)\): |^(merge|pull)[^:]*: Fast-forward/;

/** Whether HEAD's reflog leads from `start` to `tip` without any commit being made in this checkout. */
export async function hasOnlyCaughtUp(host: Host, gitDir: string, start: string, tip: string): Promise<boolean> {
  const moves = await reflogAt(host, gitDir);
  return moves[0].to === start && moves.at(-1)!.to === tip && moves.every(({ why }) => MAKES_NO_COMMIT.test(why));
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
export async function operationAt(host: Host, gitDir: string): Promise<string | null> {
  const names = namesIn(gitDir);
  if (names.includes("reftable")) names.push(...(await rootRefsAt(new GitInOwnFolder(host, gitDir))).keys());
  return Object.entries(OPERATIONS).find(([name]) => names.includes(name))?.[1] ?? null;
}

export function howToFinish(operation: string): string {
  if (operation === "bisect") return "End it there with: git bisect reset";
  return `Finish it there with git ${operation} --continue, or undo it with git ${operation} --abort.`;
}

/** The objects of refs such as CHERRY_PICK_HEAD and ORIG_HEAD that are in a reftable, and so have no file. */
export async function rootRefsAt(git: GitInOwnFolder): Promise<Map<string, string>> {
  if (!exists(join(git.folder, "reftable"))) return new Map();
  const lines = await git.linesOrThrow([
    "for-each-ref",
    "--include-root-refs",
    "--format=%(refname) %(objectname)",
    "[A-Z]*",
  ]);
  return new Map(lines.map((line) => line.split(" ") as [string, string]));
}

export interface ListedCheckout {
  folder: string;
  branchName: string | null;
  headCommit: string | null;
  isBare: boolean;
}

/** What `git worktree list` shows. The main checkout, or the bare repository, comes first. */
export async function listCheckouts(git: Git): Promise<ListedCheckout[]> {
  const entries = (await git.runOrThrow(["worktree", "list", "--porcelain", "-z"])).split("\0\0").filter(Boolean);
  return entries.map(zeroSeparated).map((fields) => {
    const after = (start: string) => fields.find((field) => field.startsWith(start))?.slice(start.length) ?? null;
    const headCommit = after("HEAD ")?.replace(/^0+$/, "") || null;
    const isBare = fields.includes("bare");
    return { folder: after("worktree ")!, branchName: after("branch refs/heads/"), headCommit, isBare };
  });
}

/** The checkout that has the branch, or that will return to it from a rebase or bisect. */
export async function checkoutOfBranch(
  host: Host,
  commonDir: string,
  branch: string,
  { except }: { except?: string } = {},
): Promise<GitCheckout | undefined> {
  const checkouts = checkoutsOf(commonDir).filter(({ gitDir }) => gitDir !== except);
  const needsGit = checkouts.some(({ gitDir }) => !hasPlainRefs(gitDir));
  const listed = needsGit ? await listCheckouts(new GitInOwnFolder(host, commonDir)) : [];
  for (const checkout of checkouts) {
    const { gitDir, folder } = checkout;
    const entry = gitDir === commonDir ? listed[0] : listed.find((each) => realPath(each.folder) === realPath(folder));
    const current = entry ? entry.branchName : await branchAt(host, gitDir);
    if ((current ?? branchToReturnTo(gitDir)) === branch) return checkout;
  }
}

/** The branch that a rebase or bisect started from. These state files are plain files in every ref format. */
export function branchToReturnTo(gitDir: string): string | undefined {
  return ["rebase-merge/head-name", "rebase-apply/head-name", "BISECT_START"].map((name) => readGitFile(gitDir, name))
    .find(Boolean)?.replace(/^refs\/heads\//, "");
}
