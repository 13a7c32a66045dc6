import { dirname, isAbsolute, join, relative } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { INCLUDE_FILE } from "../../project/env-files.ts";
import { SUPPORT_FOLDER } from "../../project/project.ts";
import { draftBeside, exists, isFolder, makeFolder, readText } from "../../system/files/files.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { makeLink } from "../../system/files/links.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { rename } from "../../system/files/rename.ts";
import { copyTree, entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import { draftsFolderOf } from "./context.ts";

// The files that Git does not bring into a worktree, although it needs them.

/** The uncommitted files of the checkout at `top` that its worktrees get: those listed, Git's hooks, and the plugins'. */
export async function findIncludedFiles(host: Host, top: string, pluginGlobs: string[]): Promise<string[]> {
  const git = new Git(host, top);
  const lists = await Promise.all([listedFiles(git), hookFiles(git), pluginFiles(git, pluginGlobs)]);
  return [...new Set(lists.flat())].filter((name) => !name.split("/").includes(SUPPORT_FOLDER));
}

async function listedFiles(git: Git): Promise<string[]> {
  const includeFile = join(git.folder, INCLUDE_FILE);
  if (!exists(includeFile)) return [];
  const patterns = readText(includeFile, LIMITS.configBytes).split("\n").map((line) => line.replace(/(?<!\\) +$/, ""))
    .filter((line) => line && !line.startsWith("#"));
  if (patterns.length === 0) return [];
  const listing = ["ls-files", "-z", "--others", "--ignored", ...patterns.map((pattern) => `--exclude=${pattern}`)];
  // A name that ends in a slash is another repository, such as a worktree.
  return ignoredOf(git, zeroSeparated(await git.runOrThrow(listing)).filter((name) => !name.endsWith("/")));
}

/** Git looks for a relative `core.hooksPath` in each worktree, and silently runs no hook if it is not there. */
async function hookFiles(git: Git): Promise<string[]> {
  const folder = await git.runOrNull(["config", "--type=path", "core.hooksPath"]);
  if (!folder || isAbsolute(folder)) return [];
  const path = join(git.folder, folder);
  if (!isInside(git.folder, path) || path === git.folder || !isFolder(path)) return [];
  if (isInside(join(git.folder, ".git"), path)) return [];
  const listing = ["--literal-pathspecs", "ls-files", "-z", "--others", "--", relative(git.folder, path)];
  return zeroSeparated(await git.runOrThrow(listing)).filter((name) => !name.endsWith("/"));
}

/** An ignored folder is listed by its name alone, so nothing in a dependency folder is matched. */
async function pluginFiles(git: Git, globs: string[]): Promise<string[]> {
  return globs.length > 0 ? (await ignoredEntries(git)).filter(globMatcher(globs)) : [];
}

/** The ignored files of a checkout, and its ignored folders without their contents. */
export async function ignoredEntries(git: Git): Promise<string[]> {
  const args = ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"];
  return zeroSeparated(await git.runOrThrow(args)).map((name) => name.replace(/\/$/, ""));
}

/** Warns if the worktree lacks the checkout's ignored .env file. */
export async function warnOfMissingFiles(host: Host, top: string, worktreePath: string): Promise<void> {
  const includeFile = join(top, INCLUDE_FILE);
  const lacksEnv = !exists(includeFile) && exists(join(top, ".env")) && !entryAt(join(worktreePath, ".env"));
  const git = new Git(host, top);
  if (lacksEnv && (await ignoredOf(git, [".env"])).length > 0) {
    host.warn(`The worktree lacks .env, which Git ignores. To have it copied, put the line .env in ${includeFile}.`);
  }
}

/** Copies each name that the worktree lacks, whole or not at all, and returns those that it copied. */
export async function copyIncludedFiles(
  host: Host,
  top: string,
  worktreePath: string,
  names: string[],
): Promise<string[]> {
  const realWorktree = realPath(worktreePath);
  const copied: string[] = [];
  for (const name of names) {
    const [from, to] = [join(top, name), join(worktreePath, name)];
    if (!exists(from) || entryAt(to) || !isInside(realWorktree, realPath(dirname(to)))) continue;
    const draft = draftBeside(join(draftsFolderOf(worktreePath), "included"));
    for (const path of [draft, to]) makeFolder(dirname(path));
    const real = realPath(from);
    const counterpart = isInside(top, real) ? join(worktreePath, relative(top, real)) : real;
    // A link must not lead into the user's checkout, so it gets the worktree's own file, or else becomes a copy.
    if (entryAt(from)!.isSymlink && exists(counterpart)) makeLink(host.platform, counterpart, draft);
    else if (isFolder(real)) await copyTree(host, real, draft);
    else Deno.copyFileSync(real, draft);
    rename(draft, to);
    copied.push(name);
  }
  return copied;
}

export async function ignoredOf(git: Git, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  // The ./ keeps a name that starts with a colon from being read as a pattern.
  const input = names.map((name) => `./${name}\0`).join("");
  return zeroSeparated(await git.runOrNull(["check-ignore", "-z", "--stdin"], { input }) ?? "").map((name) =>
    name.slice(2)
  );
}
