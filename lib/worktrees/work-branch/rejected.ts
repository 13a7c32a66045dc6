import { findAcross } from "../../backlog/item-address.ts";
import { changedFiles, pathsOf, type Span } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import { type Graph, readCommits, readGraph } from "../../git/graph.ts";
import { haveSamePatch } from "../../git/landed.ts";
import { listCheckouts } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef } from "../../store/records.ts";
import { type Landing, rejectedLandings } from "../../store/work/landings.ts";
import { shellLine } from "../../system/processes/shell.ts";
import type { WorktreeRecord } from "../records.ts";
import { listRemovals } from "../remove/trash.ts";
import type { Source } from "../source.ts";
import type { TargetBranch } from "../target.ts";
import type { BranchState, Part } from "./state.ts";

// What keeps a rejected change from coming back through work that was built on it.

/** Whether it was reverted on the target: rejected, or replaced by the user's own edited version. */
export function wasTakenOut({ state, landing: { decision, targetBranch } }: Part): boolean {
  return state === "rejected" || (decision?.made?.branch === targetBranch && decision.made.commitIds.length > 0);
}

/** Whether a worktree, live or in the trash, has a commit of the parts. Only their revert keeps its merge harmless. */
export async function isHeldByWorktree(workspace: Workspace, state: BranchState, parts: Part[]): Promise<boolean> {
  if (parts.length === 0) return false;
  const { source: { git }, defaultCommit } = state;
  const heads = [
    ...(await listCheckouts(git)).map(({ headCommit }) => headCommit),
    ...listRemovals(workspace).flatMap(({ head, tip }) => [head, tip]),
  ];
  const held = await readGraph(git, heads.filter((head) => head !== null), [defaultCommit]);
  return parts.some(({ landing }) => landing.commitIds.some((id) => held.has(id)));
}

/** The rejected landings that have not been restored. */
export async function standingRejections({ store }: Workspace): Promise<Landing[]> {
  return (await rejectedLandings(store)).filter(({ decision }) => !decision!.restoredAt);
}

/** A worktree that started with a change is unlikely to have its lines by chance, so fewer of them count. */
const SHARE_IF_BUILT_ON = 0.5;

/**
 * Those of the `rejected` landings whose content `step` brings, whatever commits it is made of. `startedAt` is the commit
 * from which that work was begun.
 */
export async function broughtBy(
  { host }: Workspace,
  git: Git,
  rejected: Landing[],
  step: Span,
  startedAt?: string,
): Promise<Landing[]> {
  if (rejected.length === 0) return [];
  const start = startedAt && await git.commitAt(startedAt);
  const [changed, sinceStart = []] = await changedFiles(git, [step, ...start ? [{ ...step, baseCommit: start }] : []]);
  const renames = new Map(sinceStart.flatMap(({ path, oldPath }) => oldPath === null ? [] : [[oldPath, path]]));
  const paths = new Set([...pathsOf(changed), ...renames.keys()]);
  const suspects = rejected.filter(({ files }) => pathsOf(files).some((path) => paths.has(path)));
  if (suspects.length === 0) return [];
  const { findBrought, findHeld } = await import("../../git/held.ts");
  const builtOn = start ? await findHeld(host, git, suspects, start) : [];
  const found = [
    ...await findBrought(host, git, suspects, step),
    ...await findBrought(host, git, builtOn, step, { share: SHARE_IF_BUILT_ON, renames }),
  ];
  return suspects.filter((each) => found.includes(each));
}

/** A command line that undoes the landings in the checkout at `folder`, ready to be committed. */
export function undoCommand({ host }: Workspace, folder: string, landings: Landing[]): string {
  const git = (...args: string[]) => shellLine(["git", "-C", folder, ...args], host.platform);
  return landings.toReversed()
    .map(({ commit, baseCommit }) => `${git("diff-tree", "--binary", commit, baseCommit)} | ${git("apply", "--3way")}`)
    .join(" && ");
}

/** The rejected landings whose commits, or rebased copies of them, `tip` would bring to `target` without their revert. */
export async function rejectedIn(workspace: Workspace, git: Git, tip: string, target: string): Promise<Landing[]> {
  const rejected = await standingRejections(workspace);
  if (rejected.length === 0) return [];
  const [entering, originals] = await Promise.all([
    readGraph(git, [tip], [target]),
    readCommits(git, rejected.flatMap(({ commitIds }) => commitIds)),
  ]);
  const reverted = new Set([...entering.values()].flatMap(({ rejects }) => rejects));
  const found: Landing[] = [];
  for (const landing of rejected.filter(({ commit }) => !reverted.has(commit))) {
    if (await hasAnyOf(git, entering, originals, landing.commitIds)) found.push(landing);
  }
  return found;
}

async function hasAnyOf(git: Git, entering: Graph, originals: Graph, ids: string[]): Promise<boolean> {
  for (const original of ids.flatMap((id) => originals.get(id) ?? []).filter(({ parents }) => parents.length === 1)) {
    for (const { id, authoring } of entering.values()) {
      if (id === original.id || (authoring === original.authoring && await haveSamePatch(git, id, original.id))) {
        return true;
      }
    }
  }
  return false;
}

/**
 * Why the worktree may not be merged, if it would bring back another item's rejected change, or that of a closed item.
 * `landing` is what its merge would add to the target, or null if that conflicts.
 */
export async function rejectedWorkIn(
  workspace: Workspace,
  { git }: Source,
  { name, workItem, worktreePath, baseCommit }: WorktreeRecord,
  target: TargetBranch,
  { tip, landing }: { tip: string; landing: Span | null },
): Promise<{ summary: string; remedy: string } | undefined> {
  const asCommits = await rejectedIn(workspace, git, tip, target.commit);
  const asContent = landing
    ? await broughtBy(workspace, git, await standingRejections(workspace), landing, baseCommit)
    : [];
  if (asCommits.length + asContent.length === 0) return;
  // Whoever reopens the item has asked for its work again.
  const own = workItem && (await findAcross(workspace, [workItem])).get(formatRef(workItem));
  const reopened = own && own.status !== "wont_do" && formatRef(workItem!);
  const nameOf = ({ workItem, name, commit }: Landing) => workItem ? formatRef(workItem) : name ?? commit.slice(0, 10);
  const [commits, content] = [asCommits, asContent].map((found) => found.filter((each) => nameOf(each) !== reopened));
  const names = [...new Set([...commits, ...content].map(nameOf))];
  if (names.length === 0) return;
  return {
    summary: `${name} would bring back ${names.join(", ")}, which was rejected in review.`,
    remedy: commits.length > 0
      ? `In ${worktreePath}, rebase onto ${target.branch} without those commits. Then merge again.`
      : `If it is wanted after all, a person can use review restore. Otherwise take it out, commit and merge again. To take it out, run: ${
        undoCommand(workspace, worktreePath, content)
      }`,
  };
}
