import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { Workspace } from "../../project/workspace.ts";
import { attemptMarksFrom, streakMarks } from "../../store/runs/attempts.ts";
import { type Control, readControl } from "../../store/runs/controls.ts";
import { type Cooldown, cooldowns } from "../../store/runs/cooldowns.ts";
import { withLateSpend } from "../../store/runs/late-spend.ts";
import { type LaunchTotals, launchTotals, type RunMark, runMarks, type Since } from "../../store/runs/runs.ts";
import type { Store } from "../../store/store.ts";
import { later } from "../../system/time.ts";
import { BLOCKED_ITEMS_LIMIT, blockedInARow, withAttempts } from "./attempt-marks.ts";
import { settleOverlaps, sinceLastSuccess } from "./streaks.ts";

/** The stored facts that the backoff and the brakes are computed from. */
export interface History {
  control: Control;
  /** Newest first, since the last `resume`. */
  marks: RunMark[];
  /** The items that were parked or blocked since one was last finished. Empty without `agent.maxAttemptsPerItem`. */
  blockedInARow: string[];
  /** What counts against the budget. Null without a budget. */
  spent: LaunchTotals | null;
  /** What counts against the target's caps. Null without one. */
  forTarget: LaunchTotals | null;
  cooldowns: Cooldown[];
}

/** One item may be blocked many times in a row, so more are read than the brake needs. */
const STREAK_READ = 50;

export async function readHistory({ project, store }: Workspace, now: string): Promise<History> {
  const { agent, budget, target } = project.automation;
  const control = await readControl(store);
  const since = { afterSeq: control.resumedAfterSeq, underWay: control.underWay ?? [] };
  const startedAfter = budget.windowMs ? later(now, -Math.min(budget.windowMs, Date.parse(now))) : "";
  const hasBudget = budget.maxRuns ?? budget.maxTokens ?? budget.maxUsd;
  const ofRuns = hasBudget ? await launchTotals(store, { ...since, startedAfter }) : null;
  return {
    control,
    marks: await readMarks(store, project.automation, since),
    blockedInARow: agent.maxAttemptsPerItem ? blockedInARow(await streakMarks(store, STREAK_READ), since) : [],
    spent: ofRuns && await withLateSpend(store, ofRuns, startedAfter),
    forTarget: target.maxCycles ?? target.maxWorkItems ? await launchTotals(store, { targetId: target.id }) : null,
    cooldowns: (await cooldowns.list(store))
      .filter(({ until, runSeq }) => until > now && (runSeq > since.afterSeq || since.underWay.includes(runSeq))),
  };
}

async function readMarks(store: Store, automation: AutomationConfig, since: Since): Promise<RunMark[]> {
  const { agent: { maxAttemptsPerItem, relaunch }, backoff, selector } = automation;
  // This is enough to see a whole stall, with the most failures and parked items that can lie between its runs.
  const excused = (maxAttemptsPerItem ?? 0) * (BLOCKED_ITEMS_LIMIT + 1);
  const limit = (backoff.failureLimit + excused) * (relaunch.maxStalledRuns + 1);
  const marks = settleOverlaps(await runMarks(store, since, Math.min(limit, 1e6)));
  const oldest = sinceLastSuccess(marks).at(-1);
  // A selector that takes blocked items would take a parked one again and again, so its runs must count.
  if (!maxAttemptsPerItem || !oldest || selector.statuses.includes("blocked")) return marks;
  return withAttempts(marks, await attemptMarksFrom(store, oldest.seq), maxAttemptsPerItem);
}
