import { readCommits } from "../../git/graph.ts";
import { applySpan } from "../../git/replay.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Landing } from "../../store/work/landings.ts";
import { timestamp } from "../../system/host.ts";
import { compareTimes } from "../../system/time.ts";
import { checkoutName, decided, describeLanding } from "../../worktrees/merge/record-landing.ts";
import { planCatchUp } from "../../worktrees/work-branch/catch-up.ts";
import { type BranchState, type Part, readBranchState, waitsOnTarget } from "../../worktrees/work-branch/state.ts";
import { reviewTargets } from "../../worktrees/work-branch/targets.ts";
import { type Entry, idOf, type Reading } from "../read.ts";
import { copyCommits } from "./copy-commits.ts";
import { builtOn, depends, idsOf, inFiles, touchesAny } from "./dependents.ts";
import { blocked, moveOf, type Plan, type Refusal } from "./plan.ts";

/** Plans to put rejected changes back: as new commits on the target, or by letting their own branch wait again. */
export async function planRestore(workspace: Workspace, chosen: Entry[], reading: Reading): Promise<Plan | Refusal> {
  const plan: Plan = { moves: [], landings: [] };
  const groups = new Map<BranchState, Part[]>();
  for (const part of chosen.flatMap(({ parts }) => parts)) {
    const on = part.on ?? await branchOf(workspace, part.landing, reading);
    if (!on || (await readCommits(on.source.git, [part.landing.commit])).size === 0) {
      const summary = `The commits of ${idOf(part.landing)} are not in this machine's repository.`;
      return blocked("elsewhere", summary, "Restore it where it was rejected.");
    }
    groups.set(on, [...groups.get(on) ?? [], part]);
  }
  const restoring = ({ decision, ...landing }: Landing): Landing => {
    const details = {
      stage: "moved",
      checkout: checkoutName(workspace),
      restoredAt: timestamp(workspace.host),
    } as const;
    return { ...landing, decision: { ...decision ?? decided(workspace, "rejected"), ...details } };
  };

  for (const [on, all] of groups) {
    const { git } = on.source;
    plan.landings.push(...all.map(({ landing }) => restoring(landing)));
    for (const { landing: { kind, branch, commit } } of all) {
      const isGone = kind !== "merge" && branch && !on.branches.has(`refs/heads/${branch}`);
      if (isGone) plan.moves.push(moveOf(on, branch, commit, []));
    }
    const parts = all.filter(({ landing }) => landing.kind === "merge").sort(byTime);
    if (parts.length === 0) continue;
    const catchUp = await planCatchUp(workspace, on);
    let commit = "commit" in catchUp ? catchUp.commit : on.commit!;
    for (const part of parts) {
      const { tree, clean, conflicts } = await applySpan(git, commit, part.landing);
      if (!clean) return conflicting(on, part, conflicts, chosen, reading);
      const copy = await copyCommits(git, part.landing, commit, tree);
      if (copy.commitIds.length === 0) {
        return blocked("wrong_state", `${on.branch} has the content of ${idOf(part.landing)} already.`, null);
      }
      const { id, kind, scope, componentId, workItem, title, verification, restores = [] } = part.landing;
      const landing = await describeLanding(workspace, git, {
        ...copy,
        ...{ kind, scope, componentId, workItem, title, verification },
        name: workItem ? undefined : idOf(part.landing),
        branch: on.branch,
        targetBranch: on.branch,
        defaultCommit: on.defaultCommit,
        restores: [...restores, id],
      });
      plan.landings.push({ ...landing, unconfirmed: true });
      commit = copy.commit;
    }
    plan.moves.push(moveOf(on, on.branch, commit, parts));
  }
  return plan;
}

const byTime = (a: Part, b: Part): number => compareTimes(a.landing.landedAt, b.landing.landedAt);

async function branchOf(workspace: Workspace, landing: Landing, { branches }: Reading): Promise<BranchState | null> {
  const target = reviewTargets(workspace, [landing]).targets.find(({ landings }) => landings.length > 0);
  if (!target) return null;
  const isSame = ({ source, branch }: BranchState) =>
    source.commonDir === target.sources[0].commonDir && branch === target.branch;
  const state = branches.find(isSame) ?? await readBranchState(workspace, target);
  if (state && !branches.includes(state)) branches.push(state);
  return state;
}

async function conflicting(
  on: BranchState,
  part: Part,
  files: string[],
  chosen: Entry[],
  { entries }: Reading,
): Promise<Refusal> {
  const { landing } = part;
  const id = idOf(landing);
  const earlier: Part[] = [];
  for (const other of entries.filter((each) => each.state === "rejected" && !chosen.includes(each))) {
    for (const each of other.parts.filter((each) => touchesAny(each, files))) {
      if (await on.source.git.isAncestor(each.landing.commit, landing.baseCommit)) earlier.push(each);
    }
  }
  const needed = idsOf(await builtOn(on.source, part, earlier.sort(byTime), files));
  if (needed.length > 0) return depends(`${id} builds on ${needed.join(", ")}${inFiles(files)}.`, needed, files);
  const related = idsOf(on.parts.filter((each) => waitsOnTarget(each) && touchesAny(each, files)));
  const summary = `${id} now conflicts with ${related.join(", ") || on.defaultBranch}${inFiles(files)}.`;
  const anew = landing.workItem
    ? `have it done anew: dev-nexus work-item update ${id} --status ready`
    : `cherry-pick ${landing.commit} by hand.`;
  const remedy = related.length > 0 ? `Reject ${related.join(", ")} first, or ${anew}` : `Instead, ${anew}`;
  return { status: "conflict", reason: "conflict", summary, remedy, related, files };
}
