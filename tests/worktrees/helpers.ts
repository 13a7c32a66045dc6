import { join } from "node:path";
import { component } from "../support/sandbox.ts";

export const CORE = "sources/core";

/** A project with the one component `core`, which is quicker to make than the usual two. */
export function coreProject(box, { core = {}, ...config } = {}) {
  Deno.mkdirSync(box.root);
  box.repository(CORE);
  box.configure({ components: [component("core", core)], ...config });
  box.cwd = box.root;
}

export function localOnly(more = {}) {
  return { automation: { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" }, ...more } };
}

/** Prepares a worktree, and returns its path. */
export async function prepare(box, ...flags) {
  return (await box.ok("worktree", "prepare", ...flags)).worktree.worktreePath;
}

export const topic = (box, name, ...flags) => prepare(box, "--topic", name, "--worktree-name", name, ...flags);

export async function listed(box) {
  return Object.fromEntries((await box.ok("worktree", "list")).worktrees.map((each) => [each.name, each]));
}

export const branches = (box, folder = CORE) => box.git(folder, "branch", "--format=%(refname:short)").split("\n");

export const tipOf = (box, revision, folder = CORE) => box.git(folder, "rev-parse", revision);

/** Runs a Git command that is meant to stop half way. */
export async function gitFails(box, folder, ...args) {
  const { code } = await box.start(["git", "-C", box.path(folder), ...args]).ended;
  if (code === 0) throw new Error(`git ${args.join(" ")} went through`);
}

/** Drops all that Git can drop. */
export function collectGarbage(box) {
  box.git(CORE, "reflog", "expire", "--expire=now", "--expire-unreachable=now", "--all");
  box.git(CORE, "gc", "--quiet", "--prune=now");
}

/** Every entry below `folder`, with its mode and its bytes or link text. */
export function contentsOf(folder, prefix = "") {
  return Object.fromEntries([...Deno.readDirSync(folder)].flatMap(({ name, isDirectory, isSymlink }) => {
    const path = join(folder, name);
    const { mode } = Deno.lstatSync(path);
    if (isDirectory) return [[prefix + name, { mode }], ...Object.entries(contentsOf(path, `${prefix}${name}/`))];
    return [[prefix + name, isSymlink ? { link: Deno.readLinkSync(path) } : { mode, bytes: Deno.readFileSync(path) }]];
  }));
}

export const daysFromNow = (days) => new Date(Date.now() + days * 86_400_000);
