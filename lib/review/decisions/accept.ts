import { pathsOf } from "../../git/diffs.ts";
import { readGraph } from "../../git/graph.ts";
import { applySpan, applySpans, inverse, makeCommit, mergeCommits } from "../../git/replay.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { LandingDecision } from "../../store/work/landings.ts";
import { timestamp } from "../../system/host.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { planCatchUp } from "../../worktrees/work-branch/catch-up.ts";
import { broughtBy, rejectedIn } from "../../worktrees/work-branch/rejected.ts";
import { type BranchState, type Part, waitsOnTarget } from "../../worktrees/work-branch/state.ts";
import { type Entry, idOf, type LocatedPart } from "../read.ts";
import { unwantedLandings } from "../returned.ts";
import { type Copied, copyCommits } from "./copy-commits.ts";
import { builtOn, depends, idsOf, inFiles, touchesAny } from "./dependents.ts";
import { blocked, type Move, moveOf, partsByBranch, type Plan, type Refusal, withDecision } from "./plan.ts";

/** Where the default branch ends up, and what each part put there. */
type Landed = { commit: string; copies: Map<Part, Copied> } | Refusal;

/** Plans to put the chosen changes on the default branch. */
export async function planAccept(workspace: Workspace, chosen: Entry[]): Promise<Plan | Refusal> {
  const plan: Plan = { moves: [], landings: [] };
  const decidedAt = timestamp(workspace.host);
  /** Components that share a repository may have different targets, and one default branch. */
  function moveFor(on: BranchState, branch: string, parts: Part[]): Move {
    const start = on.branches.get(`refs/heads/${branch}`) ??
      on.branches.get(`refs/remotes/${on.source.publication.remote}/${branch}`) ?? on.defaultCommit;
    const move = moveOf(on, branch, start, parts);
    const same = plan.moves.find((each) => each.on.source.commonDir === on.source.commonDir && each.branch === branch);
    if (same) same.checked = [...new Set([...same.checked, ...move.checked])];
    else plan.moves.push(move);
    return same ?? move;
  }
  function take(move: Move, parts: LocatedPart[], { commit, copies }: Exclude<Landed, Refusal>): void {
    move.commit = commit;
    for (const part of parts) {
      const copy = copies.get(part) ?? { baseCommit: commit, commit, commitIds: [] };
      const made: LandingDecision["made"] = { branch: move.branch, ...copy };
      plan.landings.push(withDecision(workspace, part, "accepted", { made, decidedAt }));
    }
  }

  for (const [on, parts] of partsByBranch(chosen)) {
    const onTarget = parts.filter(waitsOnTarget);
    if (onTarget.length > 0) {
      const catchUp = await planCatchUp(workspace, on);
      const caughtUp = "commit" in catchUp && on.branch === WORK_BRANCH ? catchUp.commit : null;
      if (caughtUp) plan.moves.push({ ...moveOf(on, on.branch, caughtUp, []), isCatchUp: true });
      const move = moveFor(on, on.defaultBranch, onTarget);
      const landed = await fastForward(on, onTarget, move.commit, caughtUp) ??
        await replay(on, onTarget, move.commit, caughtUp);
      if ("status" in landed) return landed;
      take(move, onTarget, landed);
    }
    for (const part of parts.filter(({ place }) => place === "own")) {
      const move = moveFor(on, on.branch === WORK_BRANCH ? on.defaultBranch : on.branch, [part]);
      const landed = await mergeBranch(workspace, on, part, parts, move);
      if ("status" in landed) return landed;
      take(move, [part], landed);
    }
  }
  return await carriesRejected(workspace, plan, chosen) ?? plan;
}

/** Plain Git can put rejected content into any change. A person who names the rejected change itself wants it. */
async function carriesRejected(workspace: Workspace, { moves }: Plan, chosen: Entry[]): Promise<Refusal | undefined> {
  const rejected = (await unwantedLandings(workspace)).filter((each) => !chosen.some(({ id }) => id === idOf(each)));
  for (const { on, branch, tip, commit } of moves.filter(({ isCatchUp }) => !isCatchUp)) {
    const found = await broughtBy(workspace, on.source.git, rejected, { baseCommit: tip ?? on.defaultCommit, commit });
    if (found.length === 0) continue;
    const related = [...new Set(found.map(idOf))];
    const summary = `That would bring ${related.join(", ")}, which was rejected, to ${branch}.`;
    const remedy = "Reject the change that holds it, or send that back. To see which it is, run: dev-nexus status";
    return { ...blocked("rejected_work", summary, remedy), related };
  }
}

/** Possible where the chosen parts, and merges of the default branch, are all that lies between. */
async function fastForward(
  on: BranchState,
  parts: Part[],
  onto: string,
  caughtUp: string | null,
): Promise<Landed | undefined> {
  const { git } = on.source;
  const own = new Set(parts.flatMap(({ landing }) => landing.commitIds));
  const others = new Set(
    on.parts.flatMap(({ landing }) => [...landing.commitIds, ...landing.decision?.made?.commitIds ?? []]),
  );
  for (const commit of new Set([parts.at(-1)!.landing.commit, ...caughtUp ? [caughtUp] : []])) {
    if (!await git.isAncestor(onto, commit)) continue;
    const between = await readGraph(git, [commit], [onto]);
    const isOnlyChosen = [...between.values()].every(({ id, parents }) =>
      own.has(id) || (parents.length > 1 && !others.has(id))
    );
    if (isOnlyChosen && parts.every(({ landing }) => between.has(landing.commit))) return { commit, copies: new Map() };
  }
}

async function replay(on: BranchState, parts: Part[], onto: string, caughtUp: string | null): Promise<Landed> {
  const { source } = on;
  const { git } = source;
  const waiting = on.parts.filter(waitsOnTarget);
  const isChosen = ({ landing }: Part) => parts.some((part) => part.landing.id === landing.id);
  const copies = new Map<Part, Copied>();
  let commit = onto;
  for (const part of parts) {
    const { landing } = part;
    const position = waiting.findIndex((each) => each.landing.id === landing.id);
    const earlier = waiting.slice(0, position).filter((each) => !isChosen(each));
    const merged = await applySpan(git, commit, landing);
    const files = merged.clean ? await undoneFiles(on, part, earlier, commit, merged.tree) : merged.conflicts;
    if (!merged.clean || files.length > 0) {
      const resolutions = waiting.filter((each) => !isChosen(each) && each.landing.resolvesConflict);
      const related = idsOf([
        ...await builtOn(source, part, earlier, files),
        ...resolutions.filter((each) => touchesAny(each, files)),
      ]);
      if (related.length > 0) {
        return depends(`${idOf(landing)} builds on ${related.join(", ")}${inFiles(files)}.`, related, files);
      }
      const others = waiting.filter((each) => !isChosen(each));
      const canSubtract = caughtUp && on.isComplete && onto === on.defaultCommit;
      return canSubtract && await asResolved(on, parts, others, caughtUp) ||
        conflictWith(on.defaultBranch, part, files);
    }
    const copy = await copyCommits(git, landing, commit, merged.tree);
    copies.set(part, copy);
    commit = copy.commit;
  }
  return { commit, copies };
}

/** A part that undoes lines of an earlier one applies cleanly without it, as a no-op. That would lose the undoing. */
async function undoneFiles(
  on: BranchState,
  part: Part,
  earlier: Part[],
  onto: string,
  tree: string,
): Promise<string[]> {
  const { git } = on.source;
  const shared = pathsOf(part.landing.files).filter((path) => earlier.some((each) => touchesAny(each, [path])));
  if (shared.length === 0) return [];
  const back = await applySpan(git, tree, inverse(part.landing));
  const differing = (await git.runOrThrow(["diff-tree", "-r", "-z", "--name-only", onto, back.tree])).split("\0");
  return shared.filter((path) => differing.includes(path));
}

/** Someone has resolved the parts' conflict with the default branch on the work branch, so they are taken from there. */
async function asResolved(on: BranchState, parts: Part[], others: Part[], caughtUp: string): Promise<Landed | null> {
  const { source: { git }, defaultCommit } = on;
  const { tree, clean } = await applySpans(git, caughtUp, others.toReversed().map(({ landing }) => inverse(landing)));
  if (!clean) return null;
  const commitIds = parts.flatMap(({ landing }) => landing.commitIds);
  const copy = await copyCommits(git, { ...parts[0].landing, commitIds }, defaultCommit, tree);
  return { commit: copy.commit, copies: new Map(parts.map((part) => [part, copy])) };
}

function conflictWith(branch: string, { landing }: Part, files: string[]): Refusal {
  const id = idOf(landing);
  const sendBack = `dev-nexus review revise ${id} --message "Merge ${branch} and resolve the conflict"`;
  const remedy = `If you have merged it yourself, add --merged. Otherwise ${
    landing.workItem ? `have it resolved with: ${sendBack}` : "reject it, or merge it with Git."
  }`;
  const summary = `${id} conflicts with ${branch}${inFiles(files)}.`;
  return { status: "conflict", reason: "conflict", summary, remedy, files };
}

/** Merges a branch of its own. If it was made on top of other work, only its own commits are copied. */
async function mergeBranch(
  workspace: Workspace,
  on: BranchState,
  part: Part,
  chosen: Part[],
  { branch, commit: onto }: Move,
): Promise<Landed> {
  const { git } = on.source;
  const { landing } = part;
  const id = idOf(landing);
  const isBelow = (other: Part) => idOf(other.landing) !== id && landing.commitIds.includes(other.landing.commit);
  const isChosen = (other: Part) => chosen.some((each) => each.landing.id === other.landing.id);
  const below = idsOf(on.parts.filter((other) => other.state === "pending" && isBelow(other) && !isChosen(other)));
  if (below.length > 0) return depends(`The branch of ${id} also holds ${below.join(", ")}.`, below);
  const rejected = (await rejectedIn(workspace, git, landing.commit, landing.baseCommit)).map(idOf);
  if (rejected.length > 0) {
    const summary = `The branch of ${id} also holds ${rejected.join(", ")}, which was rejected.`;
    return { ...blocked("conflict", summary, `Rebase ${landing.branch} without those commits.`), related: rejected };
  }

  const entering = [...(await readGraph(git, [landing.commit], [onto])).keys()];
  if (!entering.every((commit) => landing.commitIds.includes(commit))) {
    const { tree, clean, conflicts } = await applySpan(git, onto, landing);
    if (clean) {
      const copy = await copyCommits(git, landing, onto, tree);
      return { commit: copy.commit, copies: new Map([[part, copy]]) };
    }
    const earlier = on.parts.filter((each) => waitsOnTarget(each) && entering.includes(each.landing.commit));
    const related = idsOf(await builtOn(on.source, part, earlier.filter((each) => !isChosen(each)), conflicts));
    if (related.length === 0) return conflictWith(branch, part, conflicts);
    return depends(`${id} builds on ${related.join(", ")}${inFiles(conflicts)}.`, related, conflicts);
  }
  if (entering.length === 0) return { commit: onto, copies: new Map() };
  if (await git.isAncestor(onto, landing.commit)) return { commit: landing.commit, copies: new Map() };
  const { tree, clean, conflicts } = await mergeCommits(git, onto, landing.commit);
  if (!clean) return conflictWith(branch, part, conflicts);
  const message = `Merge ${landing.branch ?? id} into ${branch}`;
  return { commit: await makeCommit(git, { tree, parents: [onto, landing.commit], message }), copies: new Map() };
}
