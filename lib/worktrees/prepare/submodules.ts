import { basename, dirname, join, relative } from "node:path";
import { gitDirOf, zeroSeparated } from "../../git/files.ts";
import { enclosingCheckout, Git, isGitFolder } from "../../git/git.ts";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { exists, isFolder } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import { renameOntoEmptyFolder } from "../../system/files/rename.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import type { WorktreeRecord } from "../records.ts";
import { withRepositoryLock } from "../source.ts";

interface Submodule {
  path: string;
  commit: string;
  /** `stray`: its folder holds files but no repository, and Git does not look at them. */
  state: "empty" | "filled" | "stray";
}

export async function submodulesIn(git: Git): Promise<Submodule[]> {
  return zeroSeparated(await git.runOrThrow(["ls-files", "-z", "--stage"])).flatMap((entry) => {
    const [, commit, path] = entry.match(/^160000 (\w+) \d\t(.*)$/s) ?? [];
    const folder = commit && join(git.folder, path);
    if (!folder || !entryAt(folder)?.isDirectory) return [];
    const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
    return [{ path, commit, state: names.length === 0 ? "empty" : names.includes(".git") ? "filled" : "stray" }];
  });
}

/**
 * Fills the empty submodules that the checkout `from` has filled, by cloning them from there, which needs no network.
 * Without such a checkout, they all come from their own URLs.
 */
export async function fillSubmodules(host: Host, from: string | null, folder: string): Promise<void> {
  if (!exists(join(folder, ".gitmodules"))) return;
  const git = new Git(host, folder);
  const empty = (await submodulesIn(git)).filter(({ state }) => state === "empty");
  if (!from) return fillFromUrls(git, empty.map(({ path }) => path));
  for (const { path, commit } of empty) {
    const [original, copy] = [join(from, path), join(folder, path)];
    if (!exists(join(original, ".git"))) continue;
    // It is filled under another name, since Git would take a half-filled submodule for a change to commit.
    const draft = join(dirname(copy), `.${basename(copy)}.${commit.slice(0, 8)}.tmp`);
    deleteTree(draft);
    try {
      await git.runOrThrow(["clone", "--quiet", "--no-checkout", "--origin=origin", "--", original, draft]);
      const inner = new Git(host, draft);
      const url = await new Git(host, original).runOrNull(["config", "--get", "remote.origin.url"]);
      if (url) await inner.runOrThrow(["config", "remote.origin.url", url]);
      if (!await inner.commitAt(commit)) await inner.runOrThrow(["fetch", "--quiet", "origin", commit]);
      await inner.runOrThrow(["checkout", "--quiet", "--detach", commit]);
      await fillSubmodules(host, original, draft);
      renameOntoEmptyFolder(draft, copy);
    } finally {
      deleteTree(draft);
    }
  }
}

async function fillFromUrls(git: Git, paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  const submodule = (...args: string[]) =>
    git.runOrThrow(["--literal-pathspecs", "submodule", "--quiet", ...args, "--", ...paths]);
  // This step writes to the config that all worktrees share.
  await withRepositoryLock(enclosingCheckout(git.folder)!.commonDir, () => submodule("init"));
  await submodule("update", "--init", "--recursive");
}

/** The submodules with commits or stashes that are neither on a remote nor in the checkout `from`. */
export async function submodulesWithOwnCommits(
  host: Host,
  from: string | null,
  { worktreePath, gitDir }: WorktreeRecord,
): Promise<string[]> {
  // Git keeps the repository of a submodule whose files are gone, as after `git submodule deinit`.
  const modules = join(gitDir, "modules");
  const pathsByGitDir = new Map([...repositoriesIn(modules)].map((each) => [realPath(each), relative(modules, each)]));
  for (const folder of isFolder(worktreePath) ? await filledIn(host, worktreePath) : []) {
    pathsByGitDir.set(gitDirOf(folder), relative(worktreePath, folder));
  }
  const found: string[] = [];
  for (const [repository, path] of pathsByGitDir) {
    const unpushed = await new GitInOwnFolder(host, repository)
      .runOrThrow(["rev-list", "--exclude=refs/tags/*", "--all", "--not", "--remotes"]);
    const original = from && exists(join(from, path, ".git")) ? new Git(host, join(from, path)) : null;
    // Git fails on a commit that it lacks, and prints one that it has but that nothing there leads to.
    const isSafe = !unpushed ||
      await original?.runOrNull(["rev-list", "-1", "--stdin", "--not", "--all"], { input: `${unpushed}\n` }) === "";
    if (!isSafe) found.push(path);
  }
  return found;
}

async function filledIn(host: Host, folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const { path, state } of await submodulesIn(new Git(host, folder))) {
    if (state === "filled") found.push(join(folder, path), ...await filledIn(host, join(folder, path)));
  }
  return found;
}

function* repositoriesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of isFolder(folder) ? Deno.readDirSync(folder) : []) {
    const path = join(folder, name);
    const isRepository = isDirectory && isGitFolder(path);
    if (isRepository) yield path;
    if (isDirectory) yield* repositoriesIn(isRepository ? join(path, "modules") : path);
  }
}
