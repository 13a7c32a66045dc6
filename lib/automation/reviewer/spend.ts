import { totalUsage, usageLess } from "../../backlog/attempts/usage.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { ItemRef, Usage } from "../../store/records.ts";
import { replaceAttempt, storedAttemptsOf } from "../../store/runs/attempts.ts";
import { readControl } from "../../store/runs/controls.ts";
import { addLateSpend } from "../../store/runs/late-spend.ts";
import { allRunLocks } from "../../store/runs/locks.ts";
import { replaceRun, runAt } from "../../store/runs/runs.ts";
import { timestamp } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";
import { type Brake, spentBudget } from "../gate/brakes.ts";
import { readHistory } from "../gate/history.ts";

// The reviewer's spend is added to the run that made the change, and to that run's attempt at the item.

/** What the run's reviewer may still spend, and the brake if that is nothing. Other runs' shares stay theirs. */
export async function allowanceOf(
  workspace: Workspace,
  runSeq: number,
): Promise<{ brake: Pick<Brake, "summary"> | null; remainingUsd: number | null }> {
  const { host, project: { automation: { budget } }, store } = workspace;
  const { spent } = await readHistory(workspace, timestamp(host));
  // The review belongs to a run that has been counted already.
  const brake = spentBudget({ ...budget, maxRuns: null }, spent);
  if (brake || !budget.maxUsd) return { brake, remainingUsd: null };
  let [free, ownShare] = [budget.maxUsd - (spent?.costUsd ?? 0), Infinity];
  for (const lock of await allRunLocks(store)) {
    if (!lock.ceilingUsd) continue;
    const reserved = Math.max(0, lock.ceilingUsd - ((await runAt(store, lock.runSeq))?.run.usage?.costUsd ?? 0));
    if (lock.runSeq === runSeq) ownShare = reserved;
    else free -= reserved;
  }
  const remainingUsd = Math.min(free, ownShare);
  return { brake: remainingUsd > 0 ? null : { summary: "Its run's share of budget.maxUsd is used up." }, remainingUsd };
}

/** Returns a function that is given the totals of one launch as they grow. What it has stored survives a kill. */
export function spendRecorder(workspace: Workspace, runSeq: number, item: ItemRef): (total: Usage) => Promise<void> {
  let recorded: Usage | null = null;
  let latest = Promise.resolve();
  // One call may still be waiting for the database when the next is made, and the two must not overlap.
  return (total) =>
    latest = latest.catch(() => {}).then(async () => {
      if (total !== recorded) await charge(workspace, runSeq, item, usageLess(total, recorded));
      recorded = total;
    });
}

function charge({ host, project, store }: Workspace, runSeq: number, item: ItemRef, more: Usage): Promise<void> {
  const charged = <T extends { usage: Usage | null; reviewerUsage?: Usage }>(record: T): T => ({
    ...record,
    usage: totalUsage([record.usage, more]),
    reviewerUsage: totalUsage([record.reviewerUsage ?? null, more])!,
  });
  return store.transaction(async (store) => {
    const { run } = (await runAt(store, runSeq))!;
    await replaceRun(store, runSeq, charged(run));
    const attempts = await storedAttemptsOf(store, item);
    const stored = attempts.findLast((each) => each.runSeq === runSeq) ?? attempts.at(-1);
    if (stored) await replaceAttempt(store, { ...stored, attempt: charged(stored.attempt) });

    const { resumedAfterSeq, underWay = [] } = await readControl(store);
    const isCounted = (runSeq > resumedAfterSeq || underWay.includes(runSeq)) &&
      msBetween(run.startedAt, host.now()) < (project.automation.budget.windowMs ?? Infinity);
    if (!isCounted) await addLateSpend(store, timestamp(host), more);
  });
}
