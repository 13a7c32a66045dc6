import { join } from "node:path";
import { checkoutsOf } from "../../git/files.ts";
import { checkoutOfBranch } from "../../git/refs.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { nameFault, pathKey, unreserved } from "../../system/files/names.ts";
import { entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { THIS_PLATFORM } from "../../system/platform.ts";
import { quoted, slug } from "../../system/text/text.ts";
import { hashOf } from "../records.ts";
import type { Source } from "../source.ts";
import type { Branches } from "../target.ts";
import { avoidingBranches, isBranchFree, prefixFault, prefixParts } from "./branch-names.ts";

const LONGEST_PART = 60;

/** One part of a branch's name. Text with no Latin letter or digit gets a part made from its hash. */
function namePart(text: string): string {
  const plain = slug(slug(text.normalize("NFKD").replace(/\p{M}/gu, "")).slice(0, LONGEST_PART));
  return unreserved(plain.replace(/\.lock$/, "-lock")) || `topic-${hashOf(text).toString(36)}`;
}

export function generatedBranch(prefix: string, ...parts: string[]): string {
  const fault = prefixFault(prefix, THIS_PLATFORM);
  if (fault) throw fault;
  return [...prefixParts(prefix), ...parts.map(namePart)].join("/");
}

/** The first of ``, `-2`, `-3`, … that `isFree` accepts. */
export function freeSuffix(isFree: (suffix: string) => boolean): string {
  for (let count = 1;; count++) {
    const suffix = count === 1 ? "" : `-${count}`;
    if (isFree(suffix)) return suffix;
  }
}

/** Returns a test of whether a folder name is free. A name that Git still has registered is taken. */
export function folderTest(commonDir: string, realRoot: string): (name: string) => boolean {
  const registered = new Set(checkoutsOf(commonDir).map(({ folder }) => pathKey(folder, THIS_PLATFORM)));
  return (name) => !entryAt(join(realRoot, name)) && !registered.has(pathKey(join(realRoot, name), THIS_PLATFORM));
}

export interface NameRequest {
  /** The branch to make if none is named. */
  generated: string;
  branchName?: string;
  worktreeName?: string;
  detached: boolean;
}

export interface Names {
  name: string;
  branchName: string | null;
  /** The full name of the local or remote branch that was asked for, if it exists. */
  existing: string | null;
}

export async function refuseBadNames(
  { git, id }: Source,
  { branchName, worktreeName }: Pick<NameRequest, "branchName" | "worktreeName">,
  platform = THIS_PLATFORM,
): Promise<void> {
  // Each of these becomes the name of a file or folder.
  for (const name of [id, worktreeName ?? "", ...branchName?.split("/") ?? []]) {
    const fault = nameFault(name, platform);
    if (fault) throw usageError(`${quoted(name)} cannot be used here: ${fault}.`, "Choose another name.");
  }
  if (worktreeName !== undefined && (!/^[\w.-]{1,200}$/.test(worktreeName) || /\.\.|^\.(git)?$/i.test(worktreeName))) {
    throw usageError(
      `${quoted(worktreeName)} cannot name a worktree.`,
      "Use only letters, digits and . _ -, without ..",
    );
  }
  if (branchName === undefined) return;
  if (
    /^(-|HEAD$|@$)/.test(branchName) || await git.runOrNull(["check-ref-format", `refs/heads/${branchName}`]) === null
  ) {
    throw usageError(`${quoted(branchName)} cannot name a branch.`, "See: git help check-ref-format");
  }
}

export async function chooseNames(
  host: Host,
  source: Source,
  branches: Branches,
  realRoot: string,
  request: NameRequest,
): Promise<Names> {
  const { worktreeName, detached } = request;
  // The target branch may have yet to be made.
  const { targetBranch } = source.publication;
  const taken = targetBranch ? new Map([...branches, [`refs/heads/${targetBranch}`, ""]]) : branches;
  const generated = avoidingBranches(taken, request.generated);
  const isFolderFree = folderTest(source.commonDir, realRoot);
  if (worktreeName && !isFolderFree(worktreeName)) {
    const hint = "Choose another name. If its folder was deleted by hand, run: dev-nexus worktree prune";
    throw new NexusError("name_taken", `${join(source.worktreesRoot, worktreeName)} is taken.`, hint);
  }
  const named = request.branchName === undefined ? null : await namedBranch(host, source, branches, request.branchName);
  const stem = named ? namePart(named.branchName.replaceAll("/", "-")) : generated.replaceAll("/", "-");
  const generates = !named && !detached;
  const suffix = freeSuffix((suffix) =>
    (!!worktreeName || isFolderFree(stem + suffix)) && (!generates || isBranchFree(taken, generated + suffix))
  );
  if (generates && generated !== request.generated) {
    host.warn(
      `Another branch is in the way of the name ${request.generated}, so the branch is ${generated + suffix}. ` +
        "To choose how names start, set automation.setup.branchPrefix.",
    );
  }
  const name = worktreeName ?? stem + suffix;
  return { name, ...named ?? { branchName: generates ? generated + suffix : null, existing: null } };
}

async function namedBranch(
  host: Host,
  source: Source,
  branches: Branches,
  given: string,
): Promise<{ branchName: string; existing: string | null }> {
  const isLocal = (name: string) => branches.has(`refs/heads/${name}`);
  const isRemote = !isLocal(given) && branches.has(`refs/remotes/${given}`);
  const branchName = isRemote ? given.slice(given.indexOf("/") + 1) : given;
  const holder = await checkoutOfBranch(host, source.commonDir, branchName);
  if (holder) {
    const hint = `Choose another branch, or look at this one with --detach ${given}`;
    throw new NexusError("branch_taken", `The branch ${branchName} is checked out in ${holder.folder}.`, hint);
  }
  if (isLocal(branchName)) return { branchName, existing: `refs/heads/${branchName}` };
  const onRemotes = [...branches.keys()].filter((ref) => ref.replace(/^refs\/remotes\/[^/]+\//, "") === branchName);
  const preferred = `refs/remotes/${isRemote ? given : `${source.publication.remote}/${branchName}`}`;
  return { branchName, existing: onRemotes.includes(preferred) ? preferred : onRemotes[0] ?? null };
}
