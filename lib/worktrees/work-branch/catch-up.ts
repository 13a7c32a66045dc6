import { pathsOf } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import { reachable } from "../../git/graph.ts";
import { OWN_IDENTITY } from "../../git/own-identity.ts";
import { checkoutOfBranch } from "../../git/refs.ts";
import { applySpan, makeCommit, mergeCommits, type Merged, scratchCommit } from "../../git/replay.ts";
import type { Workspace } from "../../project/workspace.ts";
import { landingsWithIds, openLandings, saveLanding } from "../../store/work/landings.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import { someOf } from "../../system/text/text.ts";
import { decided } from "../merge/record-landing.ts";
import { branchRefs, clearSharedLocks } from "../recovery/stale-locks.ts";
import type { Source } from "../source.ts";
import { moveTarget, WORK_BRANCH } from "../target.ts";
import { isHeldByWorktree, wasTakenOut } from "./rejected.ts";
import { type BranchState, type Part, readBranchState, waitsOnTarget } from "./state.ts";
import { reviewTargets } from "./targets.ts";
import { catchUpSubject, FOLLOW_REASON } from "./unrecorded.ts";

// The work branch is the default branch plus the undecided changes. These functions keep it so as the default moves.

export interface BranchConflict {
  files: string[];
  /** The undecided parts that changed those files. */
  parts: Part[];
}

/** The work branch's tree with the default branch taken in, or null if it has that already. */
export async function mergeDefault(git: Git, state: BranchState): Promise<Merged | null> {
  const { commit, defaultCommit, graph, parts, isComplete } = state;
  if (!commit) return null;
  const waiting = parts.filter(waitsOnTarget);
  const inDropped = reachable(graph, state.droppedDefault ? [state.droppedDefault] : []);
  // What the user drops from the default branch goes from here too, unless it is a change that waits again.
  const dropped = isComplete && !waiting.some((part) => part.waitsAgain || inDropped.has(part.landing.commit))
    ? state.droppedDefault
    : null;
  const incoming = new Set(await git.linesOrThrow(["rev-list", defaultCommit, `^${commit}`]));
  if (incoming.size === 0 && !dropped) return null;
  if (isComplete && waiting.length === 0 && !state.hasHandMerges) {
    return { tree: await git.treeOf(defaultCommit), clean: true, conflicts: [] };
  }

  const copied = parts.filter(({ state, place, acceptedIn, landing: { commit, decision } }) =>
    state === "accepted" && place === "target" && !inDropped.has(commit) &&
    incoming.has(acceptedIn ?? decision?.made?.commit ?? "")
  );
  const base = dropped ?? (copied.length > 0 && await git.runOrNull(["merge-base", commit, defaultCommit]));
  if (!base) return mergeCommits(git, commit, defaultCommit);
  const merged = await applySpan(git, commit, {
    baseCommit: await withCopies(git, base, copied),
    commit: defaultCommit,
  });
  return merged.clean || dropped ? merged : mergeCommits(git, commit, defaultCommit);
}

/**
 * Both branches have the accepted parts, under different commit ids. With those in the merge base, a later edit to the
 * same lines on either side does not conflict.
 */
async function withCopies(git: Git, base: string, copied: Part[]): Promise<string> {
  const copies = copied.flatMap(({ landing }) => landing.decision?.made ?? []).filter((made) => made.commitIds.length);
  const followed = new Set<string>();
  for (let next; (next = copies.find(({ baseCommit }) => baseCommit === base));) followed.add(base = next.commit);
  for (const { landing } of copied) {
    if (followed.has(landing.decision?.made?.commit ?? "")) continue;
    const { tree, clean } = await applySpan(git, base, landing);
    if (clean) base = await scratchCommit(git, tree, base);
  }
  return base;
}

export function conflictOf({ parts }: BranchState, { conflicts: files }: Merged): BranchConflict {
  const touches = ({ landing }: Part) =>
    files.length === 0 || pathsOf(landing.files).some((path) => files.includes(path));
  return { files, parts: parts.filter((part) => waitsOnTarget(part) && touches(part)) };
}

/** The commit that the work branch would move to, which may be where it is. No branch moves. */
export async function planCatchUp(
  workspace: Workspace,
  state: BranchState,
): Promise<{ commit: string } | { conflict: BranchConflict }> {
  const { source: { git, commonDir }, branch, commit, defaultBranch, defaultCommit, graph, parts } = state;
  if (branch !== WORK_BRANCH) return { commit: commit ?? defaultCommit };
  if (!commit || !graph.has(commit)) return { commit: defaultCommit };
  const merged = await mergeDefault(git, state);
  if (merged && !merged.clean) return { conflict: conflictOf(state, merged) };
  const takenOut = parts.filter((part) => part.place === "target" && wasTakenOut(part));
  const canReset = !state.isPushed && !parts.some(waitsOnTarget) &&
    (merged?.tree ?? await git.treeOf(commit)) === await git.treeOf(defaultCommit) &&
    !await checkoutOfBranch(workspace.host, commonDir, branch) && !await isHeldByWorktree(workspace, state, takenOut);
  if (canReset) return { commit: defaultCommit };
  if (!merged) return { commit };
  const identity = await git.runOrNull(["var", "GIT_COMMITTER_IDENT"]) === null ? OWN_IDENTITY : undefined;
  const message = catchUpSubject(defaultBranch);
  return { commit: await makeCommit(git, { tree: merged.tree, parents: [commit, defaultCommit], message, identity }) };
}

/** The state of the source's work branch, or null if it has another target. */
export async function readWorkBranch(workspace: Workspace, source: Source): Promise<BranchState | null> {
  if (source.publication.targetBranch !== WORK_BRANCH) return null;
  const target = reviewTargets(workspace, await openLandings(workspace.store)).targets
    .find(({ branch, sources }) => branch === WORK_BRANCH && sources[0].commonDir === source.commonDir);
  return target ? readBranchState(workspace, target) : null;
}

/**
 * Makes the work branch take in the default branch. It does not wait in the merge queue: the branch moves only from the
 * commit that was read, and a merge that is under way then starts again. A conflict or a failure is a warning.
 * With `onlyIfDecided`, a branch that holds undecided changes stays where it is.
 */
export async function catchUp(workspace: Workspace, source: Source, { onlyIfDecided = false } = {}): Promise<void> {
  const { host } = workspace;
  const { git, commonDir } = source;
  try {
    for (let tries = 0; tries < 3; tries++) {
      const state = await readWorkBranch(workspace, source);
      if (!state) return;
      await recordFindings(workspace, state);
      if (!state.commit || (onlyIfDecided && state.parts.some(waitsOnTarget))) return;
      const tip = state.branches.get(`refs/heads/${WORK_BRANCH}`) ?? null;
      const { defaultBranch, defaultCommit } = state;
      const behind = `${WORK_BRANCH} of ${source.id} is behind ${defaultBranch}`;
      const checkout = await checkoutOfBranch(host, commonDir, WORK_BRANCH);
      if (checkout) {
        if (onlyIfDecided || await git.isAncestor(defaultCommit, state.commit)) return;
        return host.warn(`${behind}, and stays so while it is checked out at ${checkout.folder}.`);
      }
      const plan = await planCatchUp(workspace, state);
      if ("conflict" in plan) {
        const where = someOf(plan.conflict.files) || "a renamed folder";
        return host.warn(`${behind}, since they conflict in ${where}. For a way out, see: dev-nexus status`);
      }
      if (plan.commit === tip) return;
      await clearSharedLocks(host, commonDir, branchRefs(WORK_BRANCH));
      const why = plan.commit === defaultCommit ? FOLLOW_REASON : `take in ${defaultBranch}`;
      if (await moveTarget(git, { branch: WORK_BRANCH, tip }, plan.commit, why)) return;
    }
  } catch (error) {
    if (isOutage(error)) throw error;
    host.warn(`${WORK_BRANCH} of ${source.id} could not take in the default branch: ${messageOf(error)}`);
  }
}

/** Stores what only Git shows so far, since a reset of the work branch would take that evidence away. */
export async function recordFindings(workspace: Workspace, { parts, defaultBranch }: BranchState): Promise<void> {
  const learned = parts.filter(({ acceptedIn, landing, isLost, waitsAgain }) =>
    acceptedIn || (isLost && waitsAgain) || landing.decision?.stage === "planned"
  );
  if (learned.length === 0) return;
  await workspace.store.transaction(async (store) => {
    const stored = await landingsWithIds(store, learned.map(({ landing }) => landing.id));
    for (const { landing: { unconfirmed: _, ...landing }, acceptedIn, waitsAgain } of learned) {
      const now = stored.find(({ id }) => id === landing.id)?.decision;
      if (landing.decision && now?.stage === "planned") {
        await saveLanding(store, { ...landing, decision: { ...now, stage: "moved" } });
      } else if (acceptedIn && (!now || (waitsAgain && now.state === "accepted" && now.stage === "done"))) {
        const made = { branch: defaultBranch, baseCommit: acceptedIn, commit: acceptedIn, commitIds: [] };
        await saveLanding(store, { ...landing, decision: { ...decided(workspace, "accepted"), made } });
      } else if (!acceptedIn && !landing.decision && now?.state === "accepted" && now.stage === "done") {
        await saveLanding(store, landing);
      }
    }
  });
}
