import { dirname, join, relative, resolve } from "node:path";
import { gitDirOf, readGitFile, withItsFolders, zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { operationAt } from "../../git/refs.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, removeIfPresent, writeJson } from "../../system/files/files.ts";
import { entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { clearStaleLocks, gitHasEnded } from "../../system/processes/git-locks.ts";
import { branchRefs, clearSharedLocks, locksOfCheckout } from "../recovery/stale-locks.ts";

// To fast-forward a checkout, Git writes the files, then the index, then the branch, and undoes nothing if it is cut
// short. A note says which update is under way, so that it can be rolled back. It is used only in the merge queue.

export interface CheckoutUpdate {
  folder: string;
  branch: string;
  from: string;
  to: string;
}

const NOTE = join("dev-nexus", "checkout-update.json");

export function noteUpdate(commonDir: string, update: CheckoutUpdate): void {
  // The path is relative, so that a copy of the repository cannot reach the original's checkout.
  writeJson(join(commonDir, NOTE), { ...update, folder: relative(commonDir, update.folder) });
}

export function forgetUpdate(commonDir: string): void {
  removeIfPresent(join(commonDir, NOTE));
}

export function pendingUpdate(commonDir: string): CheckoutUpdate | undefined {
  const text = readGitFile(commonDir, NOTE);
  const update: CheckoutUpdate | undefined = text ? JSON.parse(text) : undefined;
  return update && { ...update, folder: resolve(commonDir, update.folder) };
}

/** Puts back what an unfinished update changed, and returns how many files that was. Later edits are kept. */
export async function rollBackUpdate(host: Host, commonDir: string): Promise<number> {
  const update = pendingUpdate(commonDir);
  if (!update) return 0;
  const { folder, branch } = update;
  const gitDir = exists(join(folder, ".git")) && gitDirOf(folder);
  let count = 0;
  if (gitDir && [gitDir, dirname(dirname(gitDir))].includes(commonDir)) {
    // If only DevNexus was killed, its Git process may still be running.
    await gitHasEnded(host, [folder]);
    const begunAt = entryAt(join(commonDir, NOTE))!.mtime!;
    const ours = locksOfCheckout(gitDir).filter((lock) => (entryAt(lock)?.mtime ?? 0) >= begunAt);
    const [held] = await clearStaleLocks(host, ours, [folder]);
    if (held) {
      const message = `A merge into ${folder} was cut short, and cannot be rolled back while ${held} is in use.`;
      throw new NexusError("target_busy", message, "When Git has ended there, run: dev-nexus worktree prune");
    }
    await clearSharedLocks(host, commonDir, branchRefs(branch));
    if (!await operationAt(host, gitDir)) count = await rollBack(new Git(host, folder), update);
  }
  forgetUpdate(commonDir);
  return count;
}

interface Change {
  path: string;
  /** The blobs. Null where there is no file. */
  before: string | null;
  after: string | null;
  isSubmodule: boolean;
}

async function changesOf(git: Git, [command, ...args]: string[]): Promise<Change[]> {
  const fields = zeroSeparated(await git.runOrThrow([command, "-z", "--no-renames", "--no-abbrev", ...args, "--"]));
  return fields.flatMap((field, index) => {
    if (index % 2 === 1) return [];
    const [before, after] = field.split(" ").slice(2, 4).map((id) => /^0+$/.test(id) ? null : id);
    return [{ path: fields[index + 1], before, after, isSubmodule: /^:(\d+ )?160000 /.test(field) }];
  });
}

async function rollBack(git: Git, update: CheckoutUpdate): Promise<number> {
  const { folder, from, to } = update;
  // Files that have been committed since, by this update or by someone else, are not rolled back.
  const committed = new Set((await changesOf(git, ["diff-tree", "-r", from, "HEAD"])).map(({ path }) => path));
  const changes = (await changesOf(git, ["diff-tree", "-r", from, to])).filter(({ path }) => !committed.has(path));
  if (changes.length === 0) return 0;
  const files = changes.filter(({ isSubmodule }) => !isSubmodule);

  // New files are deleted first, which on a full disk makes room for the old ones.
  const written = await writtenByGit(git, update, files);
  for (const path of written) {
    Deno.removeSync(join(folder, path));
    for (const parent of withItsFolders(path).slice(0, -1).reverse()) {
      await Deno.remove(join(folder, parent)).catch(() => {});
    }
  }
  const staged = new Map(
    (await changesOf(git, ["diff-index", "--cached", "HEAD"])).map((each) => [each.path, each.after]),
  );
  const unstage = changes.filter(({ path, after }) =>
    staged.has(path) && (staged.get(path) === after || written.has(path))
  )
    .map(({ path }) => path);
  if (unstage.length > 0) {
    const flags = ["--quiet", "--pathspec-from-file=-", "--pathspec-file-nul"];
    await git.runOrThrow(["--literal-pathspecs", "reset", ...flags, "HEAD"], { input: unstage.join("\0") });
  }
  // A sparse checkout leaves some files out.
  const expected = new Set(zeroSeparated(await git.runOrThrow(["ls-files", "-z", "-t"])));
  const missing = files.map(({ path }) => path).filter((path) => expected.has(`H ${path}`) && isVacant(folder, path));
  if (missing.length > 0) await git.runOrThrow(["checkout-index", "-z", "--stdin"], { input: missing.join("\0") });
  return new Set([...written, ...unstage, ...missing]).size;
}

/** Whether each folder on the way to `path` is a real one or is missing, so that no link leads elsewhere. */
function isReachable(folder: string, path: string): boolean {
  return withItsFolders(path).slice(0, -1).every((parent) => entryAt(join(folder, parent))?.isDirectory ?? true);
}

function isVacant(folder: string, path: string): boolean {
  return isReachable(folder, path) && !entryAt(join(folder, path));
}

/** The files that hold the new content, or only the start of the new or old content. Any other is someone's edit. */
async function writtenByGit(git: Git, { folder, from, to }: CheckoutUpdate, changes: Change[]): Promise<Set<string>> {
  const entryOf = (path: string) => isReachable(folder, path) ? entryAt(join(folder, path)) : null;
  const written = new Set<string>();
  for (const { path, after } of changes.filter(({ path }) => entryOf(path)?.isSymlink)) {
    if (after && await git.runOrThrow(["cat-file", "blob", after]) === Deno.readLinkSync(join(folder, path))) {
      written.add(path);
    }
  }
  const files = changes.filter(({ path }) => entryOf(path)?.isFile);
  // Git reads a line in quotes as C would.
  const input = files.map(({ path }) => `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"\n`).join("");
  const blobs = await git.linesOrThrow(["hash-object", "--stdin-paths"], { input });
  for (const [index, { path, before, after }] of files.entries()) {
    const isCutShort = async () =>
      (!!after && await startsWithFile(git, to, path)) || (!!before && await startsWithFile(git, from, path));
    if (blobs[index] === after || (blobs[index] !== before && await isCutShort())) written.add(path);
  }
  return written;
}

async function startsWithFile(git: Git, commit: string, path: string): Promise<boolean> {
  // Streaming drops a last character that was cut in two.
  const start = new TextDecoder().decode(Deno.readFileSync(join(git.folder, path)), { stream: true });
  return start === "" ||
    (await git.runForStatus(["cat-file", "--filters", `${commit}:${path}`])).stdout.startsWith(start);
}
