import { basename } from "node:path";
import { enclosingCheckout, Git, isRepository } from "../../git/git.ts";
import { type Component, CONFIG_FILE, type Project, SUPPORT_FOLDER } from "../../project/project.ts";
import { portableRelative } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";

/** A Git repository that a run may commit to. */
export interface Repository {
  /** The same for all its worktrees. */
  key: string;
  git: Git;
  /** The project's own repository may have none, and several may be folders of one repository. */
  components: Component[];
}

export function repositoriesOf(host: Host, project: Project): Repository[] {
  const found = new Map<string, Repository>();
  for (const component of [...project.components, null]) {
    const folder = component?.sourceRoot ?? project.root;
    if (!isRepository(folder)) continue;
    const key = basename(folder).endsWith(".git") ? folder : enclosingCheckout(folder)?.commonDir ?? folder;
    if (!found.has(key)) found.set(key, { key, git: new Git(host, folder), components: [] });
    if (component) found.get(key)!.components.push(component);
  }
  return [...found.values()];
}

/** For each repository key, the tips of all its refs. */
export type Tips = Record<string, string[]>;

export async function currentTips(repositories: Repository[]): Promise<Tips> {
  const entries = await Promise.all(repositories.map(async ({ key, git }) => {
    const tips = await git.runOrNull(["rev-list", "--no-walk", "--all"]);
    return tips === null ? [] : [[key, tips.split("\n").filter(Boolean)]];
  }));
  return Object.fromEntries(entries.flat());
}

/** Input for `git rev-list --stdin` that excludes every commit reachable from `tips`. */
export function excluding(tips: string[]): { input: string } {
  return { input: tips.map((tip) => `^${tip}\n`).join("") };
}

const NOT_WORK = ["remotes/*", "stash", "notes/*", "tags/*", "dev-nexus/*"].map((refs) => `--exclude=refs/${refs}`);

/** How many commits are new on branches and in worktrees, less those that only touch DevNexus's own files. */
export async function countNewCommits(
  project: Project,
  repositories: Repository[],
  before: Tips,
  only?: Set<string>,
): Promise<number> {
  const top = enclosingCheckout(project.root)?.top ?? project.root;
  const stateFiles = new Set(Object.values(project.paths).map((path) => portableRelative(top, path)));
  const isOurs = (file: string) =>
    stateFiles.has(file) || file.split("/").some((name) => name === SUPPORT_FOLDER || name === CONFIG_FILE);

  const counts = await Promise.all(
    repositories.filter(({ key }) => before[key]).map(async ({ key, git }) => {
      const options = [
        "--format=%x01%H",
        "--name-only",
        "-z",
        "--no-renames",
        "--no-show-signature",
        "--ignore-missing",
      ];
      const log = await git.runOrThrow(["log", ...options, ...NOT_WORK, "--all", "--stdin"], excluding(before[key]));
      return log.split("\x01").slice(1).map((entry) => entry.split(/\0\n?/).filter(Boolean))
        .filter(([commit, ...files]) => (only?.has(commit) ?? true) && (files.length === 0 || !files.every(isOurs)))
        .length;
    }),
  );
  return counts.reduce((sum, count) => sum + count, 0);
}
