import type { Sought } from "../../git/copies.ts";
import { changedFiles, pathsOf } from "../../git/diffs.ts";
import { boundaryOf, type Graph, reachable, readCommits, readGraph } from "../../git/graph.ts";
import { branchesInFiles } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Landing, type LandingDecision, landingsAtCommits } from "../../store/work/landings.ts";
import { compareTimes } from "../../system/time.ts";
import { isThisCheckout, reachedBranch } from "../merge/record-landing.ts";
import type { Source } from "../source.ts";
import { type Branches, defaultBranchOf, readBranches, WORK_BRANCH } from "../target.ts";
import type { ReviewTarget } from "./targets.ts";
import { readUnrecorded } from "./unrecorded.ts";

// What a target branch holds, from the records of landings and from Git, which has the last word. It only reads, and
// the number of Git processes does not depend on the number of landings.

/** One landing of a change, with what has become of it. */
export interface Part {
  landing: Landing;
  state: "pending" | "accepted" | "rejected";
  /**
   * `target`: on the target branch, and not among the default branch's commits. `own`: on a branch of its own.
   * `elsewhere`: only another machine has it. `none`: it waits on no branch.
   */
  place: "target" | "own" | "elsewhere" | "none";
  /** The commit of the local default branch that shows it to be accepted, if there is one. */
  acceptedIn?: string;
  /** It was accepted, and the user has since taken that off the default branch. */
  waitsAgain?: boolean;
  /** It was rejected, and the branch has since been moved to before the revert. So it is pending again. */
  wasRejected?: boolean;
  /** It was merged into the target and counts as rejected only because no branch has it any longer. */
  isLost?: boolean;
}

export interface BranchState {
  /** The first of `sources`. */
  source: Source;
  sources: Source[];
  branch: string;
  branches: Branches;
  /** Where the target branch is, or its pushed copy if that is ahead. Null if it does not exist. */
  commit: string | null;
  defaultBranch: string;
  defaultCommit: string;
  /** Oldest first. */
  parts: Part[];
  /** The commits of the target and of the parts that the default branch lacks. */
  graph: Graph;
  isPushed: boolean;
  /** Whether the branch is known to hold only this machine's default branch and the parts. */
  isComplete: boolean;
  /** The commit of the default branch that it last took in, if the default branch has dropped that since. */
  droppedDefault: string | null;
  /** Whether someone merged the default branch into it by hand. Such a merge may hold edits. */
  hasHandMerges: boolean;
}

export const waitsOnTarget = ({ state, place }: Part): boolean => state === "pending" && place === "target";

export function soughtOf({ baseCommit, commit, files }: Landing): Sought {
  return { baseCommit, commit, paths: pathsOf(files) };
}

/** Null if the repository has no default branch to compare with. */
export async function readBranchState(workspace: Workspace, target: ReviewTarget): Promise<BranchState | null> {
  const { sources, branch } = target;
  const [source] = sources;
  const { git, publication: { remote, push } } = source;
  const [branches, named] = await Promise.all([
    branchesInFiles(source.commonDir) ?? readBranches(git),
    defaultBranchOf(workspace.host, source),
  ]);
  const tipsOf = (name: string | null) =>
    [`refs/heads/${name}`, `refs/remotes/${remote}/${name}`].flatMap((ref) => branches.get(ref) ?? []);
  const defaultBranch = named ?? branch;
  const [defaultCommit, remoteDefault = defaultCommit] = tipsOf(defaultBranch);
  if (!defaultCommit) return null;

  const open = await withoutUnfinished(source, target.landings);
  const ownTips = open.flatMap((each) => each.kind === "merge" ? [] : tipsOf(each.branch));
  const targetTips = branch === defaultBranch ? [] : tipsOf(branch).slice(0, push ? 2 : 1);
  const tips = [...targetTips, ...ownTips, ...open.map(({ commit }) => commit), remoteDefault];
  const graph = await readGraph(git, tips.filter((tip) => tip !== defaultCommit), [defaultCommit]);
  const isBehind = targetTips.length === 2 &&
    (graph.has(targetTips[0])
      ? reachable(graph, [targetTips[1]]).has(targetTips[0])
      : await git.isAncestor(targetTips[0], targetTips[1]));
  const commit = (isBehind ? targetTips[1] : targetTips[0]) ?? null;
  const onTarget = reachable(graph, commit ? [commit] : []);
  const onAnyCopy = reachable(graph, targetTips);
  const onRemoteDefault = reachable(graph, [remoteDefault]);

  const isWorkBranch = branch === WORK_BRANCH;
  const stored = await withoutUnfinished(source, await landingsAtCommits(workspace.store, [...onAnyCopy]));
  const landings = [...new Map([...open, ...stored].map((each) => [each.id, each])).values()]
    .filter(({ decision }) => decision?.state !== "replaced");
  const outside = landings.filter((each) => !each.decision && !graph.has(each.commit));
  const acceptances = landings.flatMap((each) => acceptanceOf(workspace, each)?.commit ?? []);
  const [onDefault, undone] = await Promise.all([
    readCommits(git, outside.map(({ commit }) => commit)),
    readGraph(git, acceptances, [defaultCommit, remoteDefault]),
  ]);

  let parts = landings.map((recorded): Part => {
    const landing = undone.has(acceptanceOf(workspace, recorded)?.commit ?? "")
      ? reopened(recorded, onAnyCopy)
      : recorded;
    const { kind, commit, decision } = landing;
    const hasBranch = kind !== "merge" && (landing.branch === null || tipsOf(landing.branch).length > 0);
    const isAway = onAnyCopy.has(commit) || !isThisCheckout(workspace, landing.checkout);
    const isOwn = hasBranch && graph.has(commit);
    const place = onTarget.has(commit) ? "target" : isOwn ? "own" : isAway ? "elsewhere" : "none";
    if (decision) return { landing, state: decision.state === "rejected" ? "rejected" : "accepted", place };
    if (onDefault.has(commit)) return { landing, state: "accepted", place: "none", acceptedIn: commit };
    const hasReachedGoal = onRemoteDefault.has(commit) || (kind !== "merge" && !isWorkBranch && onAnyCopy.has(commit));
    return { landing, state: hasReachedGoal ? "accepted" : "pending", place, waitsAgain: landing !== recorded };
  });
  await followOwnBranches(workspace, source, parts, graph, tipsOf);

  const rejected = new Set([...onAnyCopy].flatMap((id) => graph.get(id)!.rejects));
  followOriginals(parts, rejected);

  const found = isWorkBranch
    ? await readUnrecorded(workspace, { sources, defaultBranch, graph, onTarget, onAnyCopy, onRemoteDefault, parts })
    : { parts: [], droppedDefault: null, hasHandMerges: false };
  const order = new Map([...graph.keys()].map((id, index) => [id, index]));
  const positionOf = ({ place, landing }: Part) => place === "target" ? order.get(landing.commit)! : order.size;
  parts = [...parts, ...found.parts].sort((a, b) => positionOf(a) - positionOf(b));

  // A machine that does not share the store learns of a rejection from the commit that carried it out.
  for (const part of parts) if (rejected.has(part.landing.commit)) part.state = "rejected";
  await markCopies(workspace, source, parts, graph, defaultCommit, true);
  const otherGoals = [remoteDefault, ...isWorkBranch ? [] : targetTips].filter((tip) => graph.has(tip));
  for (const tip of new Set(otherGoals)) {
    const waiting = parts.filter(({ landing }) => tip === remoteDefault || landing.kind !== "merge");
    const held = reachable(graph, [tip]);
    await markCopies(workspace, source, waiting, new Map([...graph].filter(([id]) => !held.has(id))), tip, false);
  }
  const isDropped = ({ landing, place }: Part) =>
    place === "none" && landing.kind === "merge" && undone.has(acceptanceOf(workspace, landing)?.commit ?? "");
  await lookAgain(workspace, source, parts.filter(isDropped), defaultCommit);
  for (const part of parts) {
    const { decision, ...undecided } = part.landing;
    const lacksRevert = decision?.state === "rejected" && undecided.kind === "merge" && !decision.restoredAt &&
      part.place === "target" && !rejected.has(undecided.commit) && isThisCheckout(workspace, decision.checkout);
    if (lacksRevert) Object.assign(part, { landing: undecided, state: "pending", wasRejected: true });
    // Its branch was deleted or reset, which gives it up.
    if (part.state === "pending" && part.place === "none") {
      Object.assign(part, { state: "rejected", isLost: undecided.kind === "merge" });
    }
  }

  const isAcceptedElsewhere = ({ state, place, acceptedIn, landing: { decision } }: Part) =>
    state === "accepted" && place === "target" &&
    (decision ? !isThisCheckout(workspace, decision.checkout) : !acceptedIn);
  const isComplete = isWorkBranch && !push && !parts.some(isAcceptedElsewhere) &&
    ![...onRemoteDefault].some((id) => onTarget.has(id));
  const isPushed = [...branches.keys()].some((ref) => ref.startsWith("refs/remotes/") && ref.endsWith(`/${branch}`));
  const place = { source, sources, branch, branches, commit, defaultBranch, defaultCommit };
  return { ...found, ...place, parts, graph, isPushed, isComplete };
}

/** Leaves out the merges and decisions that were written down and then killed before their branch moved. */
async function withoutUnfinished(source: Source, landings: Landing[]): Promise<Landing[]> {
  const kept: Landing[] = [];
  const answers = new Map<string, boolean>();
  for (const landing of landings) {
    const { unconfirmed, commit, targetBranch, decision } = landing;
    const move = unconfirmed ? { commit, branch: targetBranch } : decision?.stage === "planned" && decision.made;
    if (move && !answers.has(move.commit)) {
      answers.set(move.commit, await reachedBranch(source, move.commit, move.branch));
    }
    if (!move || answers.get(move.commit)) kept.push(landing);
    else if (!unconfirmed) kept.push({ ...landing, decision: undefined });
  }
  return kept;
}

/** What this checkout put on the default branch, or found there, when it recorded the landing as accepted. */
function acceptanceOf(workspace: Workspace, { decision, targetBranch }: Landing): LandingDecision["made"] {
  const isOurs = decision?.state === "accepted" && isThisCheckout(workspace, decision.checkout);
  return isOurs && decision.made?.branch !== targetBranch ? decision.made : undefined;
}

/** The user has taken its acceptance off the default branch, as with `git reset`, so it waits again. */
function reopened(landing: Landing, unmerged: Set<string>): Landing {
  const { decision, ...undecided } = landing;
  const made = decision!.made!;
  if (unmerged.has(landing.commit)) return { ...undecided, defaultCommit: made.commit };
  if (made.commitIds.length === 0 || !unmerged.has(made.commit)) return landing;
  const { baseCommit, commit, commitIds } = made;
  return { ...undecided, kind: "merge", branch: landing.targetBranch, baseCommit, commit, commitIds };
}

/** If the branch is moved to before a rejection that was undone since, the change is its first commits again. */
function followOriginals(parts: Part[], reverted: Set<string>): void {
  for (const part of parts.filter(({ state, place }) => state === "pending" && place === "none")) {
    const original = parts.find(({ place, landing }) =>
      place === "target" && part.landing.restores?.includes(landing.id) && !reverted.has(landing.commit)
    );
    if (!original) continue;
    const { baseCommit, commit, commitIds } = original.landing;
    Object.assign(part, { place: "target", landing: { ...part.landing, baseCommit, commit, commitIds } });
  }
}

/** The default branch has dropped the commit that held these parts. It may have been amended, or they may be gone. */
async function lookAgain({ host }: Workspace, { git }: Source, parts: Part[], tip: string): Promise<void> {
  if (parts.length === 0) return;
  const graph = await readGraph(git, parts.map(({ landing }) => landing.commit), [tip]);
  const known = parts.filter(({ landing }) => graph.has(landing.commit))
    .sort((a, b) => compareTimes(a.landing.landedAt, b.landing.landedAt));
  if (known.length === 0) return;
  const search = { sought: known.map(({ landing }) => soughtOf(landing)), graph, tip };
  const { findCopies, findLikelyCopies } = await import("../../git/copies.ts");
  const [copies, likely] = [await findCopies(host, git, search), await findLikelyCopies(git, search)];
  for (const [index, part] of known.entries()) {
    const sought = search.sought[index];
    part.waitsAgain = true;
    if (copies.has(sought) || likely.includes(sought)) part.acceptedIn = copies.get(sought) ?? tip;
    else Object.assign(part, { state: "pending", landing: { ...part.landing, decision: undefined } });
  }
}

/** Work on a branch of its own is that branch as it is now, after any further commit, amendment or rebase. */
async function followOwnBranches(
  workspace: Workspace,
  { git }: Source,
  parts: Part[],
  graph: Graph,
  tipsOf: (branch: string | null) => string[],
): Promise<void> {
  const moved: Part[] = [];
  for (const part of parts.filter(({ state, place }) => state === "pending" && place === "own")) {
    const { landing } = part;
    // If another machine made the landing, the local branch is from an earlier round, and the pushed one counts.
    const tip = tipsOf(landing.branch).at(isThisCheckout(workspace, landing.checkout) ? 0 : -1);
    if (!tip || tip === landing.commit) continue;
    const shared = reachable(graph, [...tipsOf(landing.targetBranch), landing.baseCommit]);
    const ofTip = reachable(graph, [tip]);
    const commits = [...graph.values()].filter(({ id }) => ofTip.has(id) && !shared.has(id));
    const authorings = new Set(landing.commitIds.map((id) => graph.get(id)?.authoring.split(" ", 2).join()));
    if (!commits.some(({ authoring }) => authorings.has(authoring.split(" ", 2).join()))) {
      part.place = "none";
      continue;
    }
    const commitIds = commits.map(({ id }) => id);
    // The newest commit that it shares with its target: where it starts, or what it last merged.
    const baseCommit = commits.flatMap(({ parents }) => parents).findLast((id) => !commitIds.includes(id));
    part.landing = { ...landing, baseCommit: baseCommit ?? landing.baseCommit, commit: tip, commitIds };
    moved.push(part);
  }
  const files = await changedFiles(git, moved.map(({ landing }) => landing));
  moved.forEach(({ landing }, index) => landing.files = files[index]);
}

async function markCopies(
  { host }: Workspace,
  { git }: Source,
  parts: Part[],
  graph: Graph,
  tip: string,
  isLocalDefault: boolean,
): Promise<void> {
  const waiting = parts.filter(({ state, landing }) => state === "pending" && graph.has(landing.commit));
  const sought = waiting.map(({ landing }) => soughtOf(landing));
  // Work that is built on the branch's newest commit cannot have been copied to it.
  if (boundaryOf(graph, sought.map(({ commit }) => commit)).every((start) => start === tip)) return;
  const copies = await (await import("../../git/copies.ts")).findCopies(host, git, { sought, graph, tip });
  for (const [index, part] of waiting.entries()) {
    if (!copies.has(sought[index])) continue;
    part.state = "accepted";
    if (isLocalDefault) part.acceptedIn = copies.get(sought[index]);
  }
}
