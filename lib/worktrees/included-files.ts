import { dirname, join } from "node:path";
import { SUPPORT_FOLDER } from "../project/project.ts";
import { exists, makeFolder, readText } from "../system/files.ts";
import type { Host } from "../system/host.ts";
import { Git } from "../system/git.ts";
import { LIMITS } from "../system/limits.ts";
import { makeLink } from "../system/links.ts";
import { isInside, realPath } from "../system/paths.ts";
import { entryAt } from "../system/trees.ts";
import { zeroSeparated } from "./git-files.ts";

const INCLUDE_FILE = ".worktreeinclude";

/** Copies the files that `.worktreeinclude` matches and Git ignores, and returns their names. It overwrites none. */
export async function copyIncludedFiles(host: Host, top: string, worktreePath: string): Promise<string[]> {
  const git = new Git(host, top);
  const includeFile = join(top, INCLUDE_FILE);
  if (!exists(includeFile)) {
    if (exists(join(top, ".env")) && !entryAt(join(worktreePath, ".env")) && (await ignoredOf(git, [".env"])).length) {
      host.warn(`The worktree lacks .env, which Git ignores. To have it copied, put the line .env in ${includeFile}.`);
    }
    return [];
  }
  const patterns = readText(includeFile, LIMITS.configBytes).split("\n").map((line) => line.replace(/(?<!\\) +$/, ""))
    .filter((line) => line && !line.startsWith("#"));
  if (patterns.length === 0) return [];
  const listing = ["ls-files", "-z", "--others", "--ignored", ...patterns.map((pattern) => `--exclude=${pattern}`)];
  // A name that ends in a slash is another repository, such as a worktree.
  const matched = zeroSeparated(await git.run(listing))
    .filter((name) => !name.endsWith("/") && !name.split("/").includes(SUPPORT_FOLDER));

  const realWorktree = realPath(worktreePath);
  return (await ignoredOf(git, matched)).filter((name) => {
    const [from, to] = [join(top, name), join(worktreePath, name)];
    const entry = entryAt(from);
    if (!entry || entryAt(to) || !isInside(realWorktree, realPath(dirname(to)))) return false;
    makeFolder(dirname(to));
    if (entry.isSymlink && !exists(from)) return false;
    // The text of a relative link may mean nothing from the worktree.
    if (entry.isSymlink) makeLink(host.platform, realPath(from), to);
    else Deno.copyFileSync(from, to);
    return true;
  });
}

export async function ignoredOf(git: Git, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  // The ./ keeps a name that starts with a colon from being read as a pattern.
  const input = names.map((name) => `./${name}\0`).join("");
  return zeroSeparated(await git.ask(["check-ignore", "-z", "--stdin"], { input }) ?? "").map((name) => name.slice(2));
}
