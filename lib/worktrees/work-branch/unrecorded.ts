import { changedFiles } from "../../git/diffs.ts";
import { type Commit, type Graph, reachable } from "../../git/graph.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Landing } from "../../store/work/landings.ts";
import { checkoutName } from "../merge/record-landing.ts";
import { listWorktreeRecords } from "../records.ts";
import { listRemovals } from "../remove/trash.ts";
import type { Source } from "../source.ts";
import { WORK_BRANCH } from "../target.ts";
import type { BranchState, Part } from "./state.ts";

// The commits on the work branch that no landing accounts for: those made by hand, and those that the first release
// merged. They are changes too, unless they came from the default branch.

export const FOLLOW_REASON = "follow the default branch";

export const catchUpSubject = (defaultBranch: string): string => `Merge ${defaultBranch} into ${WORK_BRANCH}`;

interface Known {
  sources: Source[];
  defaultBranch: string;
  graph: Graph;
  /** The commits of the branch as this machine uses it, and those of its pushed copy as well. */
  onTarget: Set<string>;
  onAnyCopy: Set<string>;
  onRemoteDefault: Set<string>;
  parts: Part[];
}

type Found = Pick<Landing, "baseCommit" | "commit" | "commitIds"> & Partial<Pick<Landing, "workItem">>;

export async function readUnrecorded(
  workspace: Workspace,
  known: Known,
): Promise<Pick<BranchState, "parts" | "droppedDefault" | "hasHandMerges">> {
  const { sources, defaultBranch, graph, onTarget, onAnyCopy, parts } = known;
  const { git } = sources[0];
  const commits = [...graph.values()].filter(({ id }) => onAnyCopy.has(id));
  const isCatchUp = ({ subject, parents }: Commit) => parents.length === 2 && subject === catchUpSubject(defaultBranch);
  const accounted = new Set([
    ...parts.flatMap(({ landing }) => [...landing.commitIds, ...landing.decision?.made?.commitIds ?? []]),
    ...commits.filter((commit) => isCatchUp(commit) || commit.rejects.length > 0).map(({ id }) => id),
    ...known.onRemoteDefault,
  ]);
  const moves = commits.every(({ id }) => accounted.has(id)) ? [] : await movesOf(sources[0]);
  // The user may since have amended or dropped these, or they may be another machine's.
  const defaultTips = new Set([
    ...commits.filter(isCatchUp).map(({ parents }) => parents[1]),
    ...parts.flatMap(({ landing }) => landing.defaultCommit ?? []),
    ...moves.filter(({ why }) => why === `dev-nexus: ${FOLLOW_REASON}`).map(({ to }) => to),
  ]);
  for (const id of reachable(graph, [...defaultTips].filter((id) => onAnyCopy.has(id)))) accounted.add(id);
  const isOfDefault = (id: string) => !graph.has(id) || defaultTips.has(id);
  const lastTakenIn = commits.findLast(({ id, parents }) =>
    onTarget.has(id) && (defaultTips.has(id) || (parents.length > 1 && isOfDefault(parents[1])))
  );
  const taken = lastTakenIn && (defaultTips.has(lastTakenIn.id) ? lastTakenIn.id : lastTakenIn.parents[1]);

  const left = new Set(commits.map(({ id }) => id).filter((id) => !accounted.has(id)));
  const found = [...await earlierMerges(workspace, graph, moves, left), ...byHand(graph, left, isOfDefault)];
  const files = await changedFiles(git, found);
  const itemOfCopy = itemsByAuthoring(graph, parts);
  const landings = found.map((each, index): Landing => {
    const { authoring, committedAt } = graph.get(each.commit)!;
    const workItem = each.workItem ?? itemOfCopy.get(authoring) ?? null;
    const source = sources.find(({ id }) => id === workItem?.componentId) ??
      sources.find(({ subfolder }) => files[index].every(({ path }) => path.startsWith(`${subfolder}/`))) ?? sources[0];
    const where = { scope: source.scope, componentId: source.id, branch: WORK_BRANCH, targetBranch: WORK_BRANCH };
    const unknown = { runId: null, verification: [], defaultCommit: null, checkout: checkoutName(workspace) };
    const id = `${source.id}:${each.commit}`;
    return { ...each, ...where, ...unknown, id, kind: "merge", workItem, files: files[index], landedAt: committedAt };
  });
  return {
    parts: landings.map((landing) => (
      { landing, state: "pending", place: onTarget.has(landing.commit) ? "target" : "elsewhere" }
    )),
    droppedDefault: taken && graph.has(taken) ? taken : null,
    hasHandMerges: [...left].some((id) => graph.get(id)!.parents.length > 1),
  };
}

interface Move {
  from: string | undefined;
  to: string;
  why: string;
}

/** The work branch's reflog, newest first. */
async function movesOf({ git }: Source): Promise<Move[]> {
  const args = ["log", "--walk-reflogs", "--no-show-signature", "--format=%H %gs", `refs/heads/${WORK_BRANCH}`, "--"];
  const entries = (await git.runOrNull(args) ?? "").split("\n").filter(Boolean).map((line) => line.split(" "));
  return entries.map(([to, ...words], index) => ({ from: entries[index + 1]?.[0], to, why: words.join(" ") }));
}

/** The merges that the first release made, which only the reflog remembers. Their commits are taken out of `left`. */
async function earlierMerges(workspace: Workspace, graph: Graph, moves: Move[], left: Set<string>): Promise<Found[]> {
  const merges = moves.filter(({ to, why }) => left.has(to) && why.startsWith("dev-nexus: merge "));
  if (merges.length === 0) return [];
  const worktrees = [...await listWorktreeRecords(workspace), ...listRemovals(workspace)];
  const found: Found[] = [];
  for (const { from, to, why } of merges) {
    const [after, before] = [reachable(graph, [to]), reachable(graph, from ? [from] : [])];
    const commitIds = [...left].filter((id) => after.has(id) && !before.has(id));
    const isOnlyMerges = commitIds.every((id) => graph.get(id)!.parents.length > 1);
    if (isOnlyMerges || commitIds.length < after.difference(before).size) continue;
    const starts = commitIds.flatMap((id) => graph.get(id)!.parents).filter((id) => !commitIds.includes(id));
    const [firstParent] = graph.get(to)!.parents;
    const baseCommit = [from, firstParent].find((id) => id && starts.includes(id)) ?? starts.at(-1);
    if (!baseCommit) continue;
    const workItem = worktrees.find(({ name }) => why === `dev-nexus: merge ${name}`)?.workItem;
    found.push({ baseCommit, commit: to, commitIds, workItem });
    for (const id of commitIds) left.delete(id);
  }
  return found;
}

/**
 * Each commit by itself, and each merge of a side branch as a whole. They are taken out of `left`, where the merges
 * that only join known history stay.
 */
function byHand(graph: Graph, left: Set<string>, isOfDefault: (id: string) => boolean): Found[] {
  const found: Found[] = [];
  for (const commit of [...left].reverse()) {
    const { parents, subject } = graph.get(commit)!;
    if (!left.has(commit) || parents.length === 0) continue;
    // A branch that merged the work branch, and was then fast-forwarded to, has its parents the other way round.
    const isTurned = /^Merge (branch '|remote-tracking branch '\w+\/)?dev-nexus\/work\b/.test(subject);
    const [baseCommit, ...sides] = isTurned ? parents.toReversed() : parents;
    const brought = sides.length > 0 ? reachable(graph, sides).difference(reachable(graph, [baseCommit])) : new Set();
    if (sides.some(isOfDefault) || !brought.isSubsetOf(left)) continue;
    const commitIds = [...sides.length > 0 ? [...left].filter((id) => brought.has(id)) : [], commit];
    found.push({ baseCommit, commit, commitIds });
    for (const id of commitIds) left.delete(id);
  }
  return found;
}

/** After someone has rebased the work branch, its commits still belong to their items. */
function itemsByAuthoring(graph: Graph, parts: Part[]): Map<string | undefined, Landing["workItem"]> {
  return new Map(
    parts.filter(({ state, place }) => state === "pending" && place === "none").flatMap(({ landing }) =>
      landing.commitIds.map((id) => [graph.get(id)?.authoring, landing.workItem] as const)
    ),
  );
}
