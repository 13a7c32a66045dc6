import { join } from "node:path";
import { removeIfPresent } from "../system/files.ts";
import type { Git, GitOptions } from "../system/git.ts";
import { zeroSeparated } from "./git-files.ts";
import { entryAt } from "./trees.ts";

export interface Changes {
  uncommitted: string[];
  untracked: string[];
}

/** Settings by which Git would overlook a change. They reach submodules too. */
const OVERLOOK_NOTHING = [
  "status.showUntrackedFiles=normal",
  "core.fsmonitor=false",
  "core.untrackedCache=false",
  "core.ignoreStat=false",
  "core.checkStat=default",
].flatMap((setting) => ["-c", setting]);

/** What `git status` shows with a plain config. It takes no lock. */
export async function readChanges(git: Git, untracked: "all" | "normal", options?: GitOptions): Promise<Changes> {
  const flags = ["--porcelain", "-z", "--no-renames", "--ignore-submodules=none", `--untracked-files=${untracked}`];
  const entries = zeroSeparated(await git.run([...OVERLOOK_NOTHING, "status", ...flags], options));
  const namesOf = (isUntracked: boolean) =>
    entries.filter((entry) => entry.startsWith("??") === isUntracked).map((entry) => entry.slice(3));
  return { uncommitted: namesOf(false), untracked: namesOf(true) };
}

export async function isDirty(git: Git): Promise<boolean> {
  const { uncommitted, untracked } = await readChanges(git, "normal");
  return uncommitted.length + untracked.length > 0;
}

/** Every changed file, also those marked assume-unchanged or skip-worktree. */
export async function readAllChanges(git: Git, gitDir: string): Promise<Changes> {
  const marked = zeroSeparated(await git.run(["ls-files", "-z", "-v"]))
    // A sparse checkout marks the files that it leaves out.
    .filter((entry) => /^h /.test(entry) || (/^[sS] /.test(entry) && entryAt(join(git.folder, entry.slice(2)))));
  if (marked.length === 0) return readChanges(git, "all");

  const env = { GIT_INDEX_FILE: join(gitDir, `dev-nexus-index-${crypto.randomUUID().slice(0, 8)}`) };
  const input = marked.map((entry) => `${entry.slice(2)}\0`).join("");
  try {
    Deno.copyFileSync(join(gitDir, "index"), env.GIT_INDEX_FILE);
    // By the index's time Git knows which files were edited too soon for their own times to tell.
    const { mtime } = Deno.statSync(join(gitDir, "index"));
    for (const flag of ["--no-assume-unchanged", "--no-skip-worktree"]) {
      await git.run([...OVERLOOK_NOTHING, "update-index", flag, "-z", "--stdin"], { env, input });
    }
    Deno.utimeSync(env.GIT_INDEX_FILE, mtime!, mtime!);
    return await readChanges(git, "all", { env });
  } finally {
    removeIfPresent(env.GIT_INDEX_FILE);
  }
}
