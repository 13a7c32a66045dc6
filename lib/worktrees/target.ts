import { Git } from "../git/git.ts";
import { checkoutOfBranch, listCheckouts } from "../git/refs.ts";
import type { Component } from "../project/project.ts";
import { NexusError } from "../system/errors.ts";
import { exists } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import type { Source } from "./source.ts";
import { WORK_BRANCH } from "./work-branch/name.ts";

export { WORK_BRANCH };

type Owner = Pick<Component, "sourceRoot" | "defaultBranch" | "publication">;

/** The name of the branch that work starts from and is merged into. It may not exist yet. */
export async function targetBranchOf(host: Host, owner: Owner): Promise<string | null> {
  return owner.publication.targetBranch ?? await defaultBranchOf(host, owner);
}

export async function defaultBranchOf(host: Host, { defaultBranch, sourceRoot }: Owner): Promise<string | null> {
  return defaultBranch ?? await new Git(host, sourceRoot).defaultBranch();
}

/** The commit of each local and remote branch, by its full name. */
export type Branches = Map<string, string>;

export async function readBranches(git: Git): Promise<Branches> {
  const lines = await git.linesOrThrow([
    "for-each-ref",
    "--format=%(refname) %(objectname)",
    "refs/heads",
    "refs/remotes",
  ]);
  return new Map(lines.map((line) => line.split(" ") as [string, string]));
}

export type BranchTip = Pick<TargetBranch, "branch" | "tip">;

export interface TargetBranch {
  branch: string;
  /** Where the local branch is, if it exists. */
  tip: string | null;
  /** The commit to build on: `tip`, unless the branch is missing or must follow the default branch or its remote. */
  commit: string;
  /** The commits on which work counts as landed: the target and the default branch, here and on the remote. */
  landedOn: string[];
  /** The default branch, which may be the target itself, and its commit. */
  defaultBranch: string | null;
  defaultCommit: string | null;
}

/** Reads the target branch. Returns null if there is no commit for it. It changes nothing. */
export async function readTarget(
  host: Host,
  source: Owner & Partial<Pick<Source, "commonDir">>,
  known?: Branches,
): Promise<TargetBranch | null> {
  const git = new Git(host, source.sourceRoot);
  const branches = known ?? await readBranches(git);
  const defaultBranch = await defaultBranchOf(host, source);
  const branch = source.publication.targetBranch ?? defaultBranch;
  if (!branch) return null;
  const tipsOf = (name: string | null) =>
    [`refs/heads/${name}`, `refs/remotes/${source.publication.remote}/${name}`].flatMap((ref) =>
      branches.get(ref) ?? []
    );
  const [own, defaults] = [tipsOf(branch), tipsOf(defaultBranch)];
  const landedOn = [...new Set([...own, ...defaults])];
  if (landedOn.length === 0) return null;

  // Where work is pushed, it may have been merged on the remote, and the next item must build on it.
  const isBehind = source.publication.push && own.length === 2 && await git.isAncestor(own[0], own[1]);
  const start = isBehind ? own[1] : landedOn[0];
  const follows = branch === WORK_BRANCH && defaults.length > 0 && start !== defaults[0] &&
    await git.isAncestor(start, defaults[0]) &&
    !(source.commonDir && await checkoutOfBranch(host, source.commonDir, branch));
  const tip = branches.get(`refs/heads/${branch}`) ?? null;
  const commit = follows ? defaults[0] : start;
  return { branch, tip, commit, landedOn, defaultBranch, defaultCommit: defaults[0] ?? null };
}

export function noTarget({ id, sourceRoot, publication, defaultBranch }: Source): NexusError {
  const branch = defaultBranch ?? publication.targetBranch;
  return new NexusError(
    "no_target_branch",
    `${sourceRoot} has no ${branch ? `branch ${branch}` : "branch"} with a commit.`,
    `Make a first commit there, or correct the defaultBranch of ${id}.`,
  );
}

/** Moves a target that is not checked out. False if someone else has moved it since it was read. */
export async function moveTarget(
  git: Git,
  { branch, tip }: BranchTip,
  commit: string,
  why: string,
): Promise<boolean> {
  const ref = `refs/heads/${branch}`;
  // Ask Git too. If a checked-out branch is moved, its checkout shows edits that undo the work.
  const folder = tip && (await listCheckouts(git)).find(({ branchName }) => branchName === branch)?.folder;
  if (folder && exists(folder)) {
    const message = `${branch} is checked out at ${folder}, in a way that DevNexus cannot bring up to date.`;
    throw new NexusError("branch_taken", message, "Switch that checkout to another branch, and try again.");
  }
  try {
    await git.runOrThrow(["update-ref", "--create-reflog", "-m", `dev-nexus: ${why}`, ref, commit, tip ?? ""]);
    return true;
  } catch (error) {
    const now = await git.commitAt(ref);
    if (now !== tip) return now === commit;
    throw error;
  }
}
