import { join } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import type { Git, GitOptions } from "../../git/git.ts";
import { removeIfPresent } from "../../system/files/files.ts";
import { entryAt } from "../../system/files/trees.ts";
import { submodulesIn } from "../prepare/submodules.ts";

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

const STATUS = [...OVERLOOK_NOTHING, "status", "--porcelain", "-z", "--no-renames", "--ignore-submodules=none"];

async function readChanges(git: Git, options?: GitOptions): Promise<Changes> {
  const entries = zeroSeparated(await git.runOrThrow([...STATUS, "--untracked-files=all"], options));
  const namesOf = (isUntracked: boolean) =>
    entries.filter((entry) => entry.startsWith("??") === isUntracked).map((entry) => entry.slice(3));
  return { uncommitted: namesOf(false), untracked: namesOf(true) };
}

/** Git's own threads only cost time where several checkouts are read at once. */
export async function isDirty(git: Git, { threads = true } = {}): Promise<boolean> {
  const settings = threads ? [] : ["-c", "core.preloadIndex=false"];
  return await git.runOrThrow([...settings, ...STATUS, "--untracked-files=normal"]) !== "";
}

/** Every change, also those that `git status` does not show. */
export async function readAllChanges(git: Git, gitDir: string): Promise<Changes> {
  const [{ uncommitted, untracked }, submodules] = await Promise.all([readUnmarked(git, gitDir), submodulesIn(git)]);
  const stray = submodules.filter(({ state }) => state === "stray").map(({ path }) => `${path}/`);
  return { uncommitted, untracked: [...untracked, ...stray] };
}

/** The changes as they would be if no file were marked assume-unchanged or skip-worktree. */
async function readUnmarked(git: Git, gitDir: string): Promise<Changes> {
  const marked = zeroSeparated(await git.runOrThrow(["ls-files", "-z", "-v"]))
    // A sparse checkout marks the files that it leaves out.
    .filter((entry) => /^h /.test(entry) || (/^[sS] /.test(entry) && entryAt(join(git.folder, entry.slice(2)))));
  if (marked.length === 0) return readChanges(git);

  const env = { GIT_INDEX_FILE: join(gitDir, `dev-nexus-index-${crypto.randomUUID().slice(0, 8)}`) };
  const input = marked.map((entry) => `${entry.slice(2)}\0`).join("");
  try {
    Deno.copyFileSync(join(gitDir, "index"), env.GIT_INDEX_FILE);
    // The copy keeps the index's modification time, which Git uses to detect racily clean files.
    const { mtime } = Deno.statSync(join(gitDir, "index"));
    for (const flag of ["--no-assume-unchanged", "--no-skip-worktree"]) {
      await git.runOrThrow([...OVERLOOK_NOTHING, "update-index", flag, "-z", "--stdin"], { env, input });
    }
    Deno.utimeSync(env.GIT_INDEX_FILE, mtime!, mtime!);
    return await readChanges(git, { env });
  } finally {
    removeIfPresent(env.GIT_INDEX_FILE);
  }
}
