import type { Workspace } from "../../project/workspace.ts";
import { type Control, readControl } from "../../store/runs/controls.ts";
import { type Cooldown, cooldowns } from "../../store/runs/cooldowns.ts";
import { type LaunchTotals, launchTotals, type RunMark, runMarks } from "../../store/runs/runs.ts";
import { later } from "../../system/time.ts";

/** The stored facts that the backoff and the brakes are computed from. */
export interface History {
  control: Control;
  /** Newest first, since the last `resume`. */
  marks: RunMark[];
  /** What counts against the budget. Null without a budget. */
  spent: LaunchTotals | null;
  /** What counts against the target's caps. Null without one. */
  forTarget: LaunchTotals | null;
  cooldowns: Cooldown[];
}

export async function readHistory({ project, store }: Workspace, now: string): Promise<History> {
  const { agent, backoff, budget, target } = project.automation;
  const control = await readControl(store);
  const since = { afterSeq: control.resumedAfterSeq, underWay: control.underWay ?? [] };
  const startedAfter = budget.windowMs ? later(now, -Math.min(budget.windowMs, Date.parse(now))) : "";
  const hasBudget = budget.maxRuns ?? budget.maxTokens ?? budget.maxUsd;
  return {
    control,
    // Enough runs to detect a stall, even with the most failures allowed between its completed runs.
    marks: await runMarks(store, since, Math.min(backoff.failureLimit * (agent.relaunch.maxStalledRuns + 1), 1e6)),
    spent: hasBudget ? await launchTotals(store, { ...since, startedAfter }) : null,
    forTarget: target.maxCycles ?? target.maxWorkItems ? await launchTotals(store, { targetId: target.id }) : null,
    cooldowns: (await cooldowns.list(store))
      .filter(({ until, runSeq }) => until > now && (runSeq > since.afterSeq || since.underWay.includes(runSeq))),
  };
}
