import { lockAt } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { branchHasLanded } from "../../git/landed.ts";
import { branchAt, operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { plural, someOf } from "../../system/text/text.ts";
import { submodulesWithOwnCommits } from "../prepare/submodules.ts";
import { hasOurGitDir, headOf, presenceOf, type WorktreeRecord } from "../records.ts";
import { type Source, sourceOfRecord } from "../source.ts";
import { type Changes, readAllChanges } from "../status/changes.ts";
import type { Holder } from "../status/holders.ts";
import { readTarget } from "../target.ts";

/** One reason not to remove a worktree. */
export interface Obstacle {
  kind: "uncommitted" | "untracked" | "unmerged" | "submodule" | "unfinished" | "locked" | "held";
  message: string;
  /** The files or commits at stake. */
  entries: string[];
}

/** What removing the worktree would lose, and who is still using it. */
export async function obstaclesToRemoval(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  holders: Holder[],
): Promise<Obstacle[]> {
  const { host } = workspace;
  const { worktreePath, gitDir } = record;
  const isPresent = presenceOf(record) === "present";
  const [changes, commits, submodules] = await Promise.all([
    isPresent ? readAllChanges(new Git(host, worktreePath), gitDir) : { uncommitted: [], untracked: [] },
    unmergedCommits(workspace, source, record),
    submodulesWithOwnCommits(host, source.top, record),
  ]);
  const lock = lockAt(gitDir);
  const operation = await operationAt(host, gitDir);
  const only = (kind: Obstacle["kind"], message: string): Obstacle[] => [{ kind, message, entries: [] }];
  return [
    ...changeObstacles(changes),
    ...counted("unmerged", "unmerged commit", commits),
    ...counted("submodule", "submodule", submodules, " with commits that exist only here"),
    ...operation ? only("unfinished", `an unfinished ${operation}`) : [],
    ...lock ? only("locked", `a lock${lock.reason ? ` (${lock.reason})` : ""}`) : [],
    ...holders.length > 0 ? only("held", `a live holder, ${holders[0].name}`) : [],
  ];
}

/** What deleting a missing worktree's Git folder would lose. Commits are left out, since a branch can keep them. */
export async function obstaclesToForgetting(workspace: Workspace, record: WorktreeRecord): Promise<Obstacle[]> {
  if (!hasOurGitDir(record)) return [];
  // A lock is how Git is told of a worktree on a drive that is not always there.
  return (await obstaclesToRemoval(workspace, sourceOfRecord(workspace, record), record, []))
    .filter(({ kind }) => kind === "locked" || kind === "submodule");
}

function changeObstacles({ uncommitted, untracked }: Changes): Obstacle[] {
  return [
    ...counted("uncommitted", "uncommitted file", uncommitted),
    ...counted("untracked", "untracked file", untracked),
  ];
}

function counted(kind: Obstacle["kind"], noun: string, entries: string[], more = ""): Obstacle[] {
  return entries.length > 0 ? [{ kind, message: plural(entries.length, noun) + more, entries }] : [];
}

export function describeObstacles(obstacles: Obstacle[]): string {
  return obstacles.map(({ message, entries }) => entries.length > 0 ? `${message} (${someOf(entries)})` : message).join(
    "; ",
  );
}

/** The commits, at HEAD or on its own branch, that have not landed, each with its subject. */
export async function unmergedCommits(workspace: Workspace, source: Source, record: WorktreeRecord): Promise<string[]> {
  const { git } = source;
  const { branchName, baseCommit, gitDir } = record;
  const [target, head, own] = await Promise.all([
    readTarget(workspace.host, source),
    headOf(workspace.host, record),
    branchName && git.commitAt(`refs/heads/${branchName}`),
  ]);
  const landedOn = [...target?.landedOn ?? [], ...await destinationTips(git, record)];
  const ours = [branchName, await branchAt(workspace.host, gitDir)].map((name) => `refs/heads/${name}`);
  const lines = new Set<string>();
  for (const tip of new Set([head, own])) {
    if (!tip || await hasLanded(git, tip, landedOn)) continue;
    // The base commit is not the worktree's own work, as long as another ref contains it.
    const args = ["for-each-ref", "--format=%(refname)", "--contains", baseCommit, ...LASTING_REFS];
    const containing = await git.linesOrThrow(args);
    const kept = [...landedOn, ...containing.some((ref) => !ours.includes(ref)) ? [baseCommit] : []];
    const log = await git.linesOrThrow(["rev-list", "--no-commit-header", "--format=%h %s", tip, "--not", ...kept]);
    for (const line of log) lines.add(line);
  }
  return [...lines];
}

/** Where the branch that `merge --into` was given is now, if there is one. */
export async function destinationTips(git: Git, { mergedInto }: WorktreeRecord): Promise<string[]> {
  const tip = mergedInto && await git.commitAt(`refs/heads/${mergedInto}`);
  return tip ? [tip] : [];
}

const LASTING_REFS = ["refs/heads", "refs/remotes", "refs/tags"];

export async function hasLanded(git: Git, tip: string, landedOn: string[]): Promise<boolean> {
  for (const target of landedOn) if (await branchHasLanded(git, tip, target)) return true;
  return false;
}
