import type { Workspace } from "../../project/workspace.ts";
import { type Landing, landingsWithIds, saveLanding } from "../../store/work/landings.ts";
import { NexusError, throwIfStopped } from "../../system/errors.ts";
import { someOf } from "../../system/text/text.ts";
import { later } from "../../system/time.ts";
import { rememberOutcome } from "../../worktrees/checks/passes.ts";
import type { CommandOptions, CommandOutcome } from "../../worktrees/checks/run-command.ts";
import { mustPass, verifyCommit } from "../../worktrees/checks/verify.ts";
import { checkoutOfBranch } from "../../git/refs.ts";
import { advanceTarget, inTheWayOf } from "../../worktrees/merge/landing.ts";
import { isThisCheckout } from "../../worktrees/merge/record-landing.ts";
import { recordFindings } from "../../worktrees/work-branch/catch-up.ts";
import { sourceOrNull } from "../../worktrees/work-branch/targets.ts";
import { type Entry, idOf, isUndecided } from "../read.ts";
import { blocked, type Move, namesOf, type Plan, type Refusal } from "./plan.ts";
import { pushTarget, sharesTarget } from "./shared-branch.ts";

/** How long another machine's unfinished decision on a change keeps this one from making its own. */
const OTHER_HOST_MS = 15 * 60_000;

/**
 * Checks every move of the plan, writes the plan down, and then moves the branches. After a kill, Git shows which
 * records count. Returns `moved` if a branch had moved meanwhile, in which case the caller plans again.
 */
export async function carryOut(
  workspace: Workspace,
  plan: Plan,
  { chosen, entries, verb }: { chosen: Entry[]; entries: Entry[]; verb: string },
  options: CommandOptions,
): Promise<{ verification: CommandOutcome[] } | Refusal | "moved"> {
  const { host } = workspace;
  const moves: Move[] = [];
  for (const move of plan.moves.filter(({ tip, commit }) => tip !== commit)) {
    // The files of a checkout change only where the decision needs it.
    if (!move.isCatchUp || !await checkoutOfBranch(host, move.on.source.commonDir, move.branch)) moves.push(move);
  }
  const before = await landingsWithIds(workspace.store, plan.landings.map(({ id }) => id));
  const early = await firstInTheWay(workspace, moves);
  if (early) return early;

  const verification: CommandOutcome[] = [];
  for (const { on, branch, commit, checked } of moves) {
    for (const source of checked) {
      const outcomes = await verifyCommit(workspace, source, commit, options);
      throwIfStopped(host.signal, "Nothing was changed.");
      if (outcomes.length > 0) await rememberOutcome(workspace, source, commit, outcomes);
      verification.push(...outcomes);
      const failure = outcomes.find(({ status }) => status === "failed");
      if (!failure || !mustPass(source)) continue;
      const others = entries.filter((each) => isUndecided(each) && !chosen.includes(each));
      const related = others.filter(({ parts }) => parts.some((part) => part.on === on)).map(({ id }) => id);
      const summary = `With ${namesOf(chosen)} ${verb}, \`${failure.command}\` ${failure.summary} on ${branch}.`;
      const remedy = related.length > 0
        ? `It may belong with one of the other undecided changes: ${someOf(related)}. Name those too.`
        : `Check whether ${branch} passes as it is, or send the change back with: dev-nexus review revise`;
      return { status: "failed", reason: "check_failed", summary, remedy, related, verification };
    }
  }
  const late = verification.length > 0 && await firstInTheWay(workspace, moves);
  if (late) return { ...late, verification };
  for (const { on, branch, tip } of moves) {
    if (await on.source.git.commitAt(`refs/heads/${branch}`) !== tip) return "moved";
  }
  throwIfStopped(host.signal, "Nothing was changed.");

  for (const on of new Set(moves.map(({ on }) => on))) await recordFindings(workspace, on);
  await keepRejectedCommits(workspace, plan.landings);
  if (!await writeDown(workspace, plan.landings, before)) return "moved";
  for (const move of moves) {
    const { on, branch, commit } = move;
    if (
      !move.isCatchUp && branch === on.branch && branch !== on.defaultBranch && sharesTarget(on.source, on.branches)
    ) {
      const failure = await pushTarget(workspace, on.source, branch, commit);
      if (failure === "overtaken") return "moved";
      if (failure) return blocked("push_failed", failure.message, "Try again when the remote can be reached.");
    }
    if (!await advanceTarget(host, on.source, move, commit, `review: ${verb} ${someOf(chosen.map(({ id }) => id))}`)) {
      return "moved";
    }
  }
  return { verification };
}

async function firstInTheWay({ host }: Workspace, moves: Move[]): Promise<Refusal | undefined> {
  for (const move of moves) {
    const found = await inTheWayOf(host, move.on.source, move, move.commit);
    if (!found) continue;
    const { folder, files, operation } = found;
    const has = `${folder} has ${move.branch} checked out`;
    if (operation) {
      return blocked("unfinished", `${has}, and is in the middle of a ${operation}.`, "Finish or abort it.");
    }
    const summary = `${has}, and your uncommitted files are in the way: ${someOf(files)}.`;
    return { ...blocked("local_edits", summary, "Commit or stash them, and try again."), files };
  }
}

/** Once the work branch is reset, only these refs keep the commits that `restore` needs from `git gc`. */
async function keepRejectedCommits(workspace: Workspace, landings: Landing[]): Promise<void> {
  for (const landing of landings.filter(({ decision }) => decision?.state === "rejected" && !decision.restoredAt)) {
    const { commit } = landing;
    await sourceOrNull(workspace, landing)?.git.runOrNull(["update-ref", `refs/dev-nexus/rejected/${commit}`, commit]);
  }
}

/** False if another command has decided one of them since `before` was read. */
function writeDown(workspace: Workspace, landings: Landing[], before: Landing[]): Promise<boolean> {
  const recently = later(workspace.host.now(), -OTHER_HOST_MS);
  return workspace.store.transaction(async (store) => {
    const now = await landingsWithIds(store, landings.map(({ id }) => id));
    if (JSON.stringify(now) !== JSON.stringify(before)) return false;
    const busy = now.find(({ decision }) =>
      decision?.stage === "planned" && !isThisCheckout(workspace, decision.checkout) && decision.decidedAt > recently
    );
    if (busy) {
      throw new NexusError("target_busy", `${busy.decision!.checkout} is deciding ${idOf(busy)}.`, "Try again later.");
    }
    for (const landing of landings) await saveLanding(store, landing);
    return true;
  });
}
