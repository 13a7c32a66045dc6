import { type History, readHistory } from "../automation/gate/history.ts";
import { isUnpriced } from "../backlog/attempts/usage.ts";
import type { AutomationConfig } from "../project/schemas/automation.ts";
import type { Workspace } from "../project/workspace.ts";
import { openItemCounts } from "../store/items/open-item-counts.ts";
import type { Evidence, Run } from "../store/records.ts";
import { type RunFigures, runFigures, runsWithReviewerUsage } from "../store/runs/queries.ts";
import { timestamp } from "../system/host.ts";
import { later } from "../system/time.ts";
import { localComponentIds } from "../trackers/local.ts";
import { withDeadRunsClosed } from "./find-runs.ts";

/** `tokens` and `costUsd` are null if no run reported them. */
export interface Spend {
  runs: number;
  tokens: number | null;
  costUsd: number | null;
}

export interface RunTotals extends Spend {
  outcomes: Record<Run["status"], number>;
  verdicts: Record<Evidence["verdict"], number>;
  itemsFinished: number;
  /** Runs that have ended without reporting a cost. */
  unpricedRuns: number;
}

/** A stretch of time, with the totals of the runs that started in it. */
export interface Period extends RunTotals {
  from: string;
  to: string;
  /** The open items in local trackers at the end of the period. Null without a local tracker. */
  openItems: number | null;
  /** What counted against the budget at its end. Null without a budget. */
  budgetUsed: Spend | null;
}

export interface Timeline {
  totals: RunTotals;
  budget: AutomationConfig["budget"] & { used: Spend | null };
  /** Of equal length, from just before the first run until now. None if there was no run, or for totals only. */
  periods: Period[];
}

const MOST_PERIODS = 48;
const [MINUTE, HOUR] = [60, 3600];
const PERIOD_SECONDS = [1, 5, 15, MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];

/** The runs of the last `hours`, summed up as a whole and period by period. */
export async function readTimeline(
  workspace: Workspace,
  { hours, totalsOnly = false }: { hours: number; totalsOnly?: boolean },
): Promise<Timeline> {
  const { host, project, store } = workspace;
  const { budget } = project.automation;
  const now = timestamp(host);
  const since = later(now, -hours * HOUR * 1000);
  const history = await readHistory(workspace, now);
  // Earlier runs matter only as far as they counted against the budget.
  let earliest = since;
  if (history.spent && budget.windowMs) earliest = later(since, -Math.min(budget.windowMs, Date.parse(since)));
  else if (history.spent) earliest = [since, history.spent.firstStartedAt ?? since].sort()[0];
  const stored = await runFigures(store, earliest);
  const known = await withDeadRunsClosed(workspace, stored, (run, { status }) => ({ ...run, status }));
  const runs = known.slice(countBefore(known, since));
  const reviewed = project.automation.review.reviewerProfileId ? await runsWithReviewerUsage(store, since) : [];
  const onlyReviewerPriced = new Set(reviewed.filter(({ run }) => isUnpriced(run)).map(({ seq }) => seq));
  const usedAt = budgetUse(known, budget, history);
  const whole = { totals: totalsOf(runs, onlyReviewerPriced), budget: { ...budget, used: usedAt(now) } };
  if (runs.length === 0 || totalsOnly) return { ...whole, periods: [] };

  const bounds = boundsOf([runs[0].startedAt, now].sort()[0], now);
  const local = localComponentIds(project);
  const open = local.length > 0 ? await openItemCounts(store, local, bounds.slice(1)) : [];
  const periods = bounds.slice(1).map((to, index): Period => {
    const from = bounds[index];
    const its = runs.slice(countBefore(runs, from), countBefore(runs, to));
    return {
      from,
      to,
      ...totalsOf(its, onlyReviewerPriced),
      openItems: open[index] ?? null,
      budgetUsed: usedAt(to > now ? now : to),
    };
  });
  return { ...whole, periods };
}

/** The periods' bounds, at round times. They start one period before `first`, to show the initial state. */
function boundsOf(first: string, now: string): string[] {
  const [start, end] = [Date.parse(first), Date.parse(now)];
  const shortest = (end - start) / 1000 / (MOST_PERIODS - 2);
  const step = 1000 * (PERIOD_SECONDS.find((each) => each > shortest) ?? Math.ceil(shortest / 24 / HOUR) * 24 * HOUR);
  const [low, high] = [Math.floor(start / step) - 1, Math.floor(end / step) + 1];
  return Array.from({ length: high - low + 1 }, (_, index) => new Date((low + index) * step).toISOString());
}

/** How many of `runs`, which are in the order of their starts, started before `time`. */
function countBefore(runs: RunFigures[], time: string): number {
  let [low, high] = [0, runs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (runs[middle].startedAt < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function spendOf(runs: RunFigures[]): Spend {
  const spend: Spend = { runs: runs.length, tokens: null, costUsd: null };
  for (const { tokens, costUsd } of runs) {
    if (tokens !== null) spend.tokens = (spend.tokens ?? 0) + tokens;
    if (costUsd !== null) spend.costUsd = (spend.costUsd ?? 0) + costUsd;
  }
  return spend;
}

function totalsOf(runs: RunFigures[], onlyReviewerPriced: Set<number>): RunTotals {
  const outcomes = { completed: 0, failed: 0, blocked: 0, skipped: 0, started: 0 };
  const verdicts = { confirmed: 0, unconfirmed: 0, contradicted: 0 };
  let itemsFinished = 0;
  let unpricedRuns = 0;
  for (const run of runs) {
    outcomes[run.status]++;
    if (run.verdict) verdicts[run.verdict]++;
    if ((run.costUsd === null || onlyReviewerPriced.has(run.seq)) && run.status !== "started") unpricedRuns++;
    itemsFinished += run.itemsFinished;
  }
  return { ...spendOf(runs), outcomes, verdicts, itemsFinished, unpricedRuns };
}

function budgetUse(
  runs: RunFigures[],
  { windowMs }: AutomationConfig["budget"],
  { spent, control }: History,
): (time: string) => Spend | null {
  const charged = runs.filter(({ charged, seq }) =>
    charged && (seq > control.resumedAfterSeq || control.underWay?.includes(seq))
  );
  return (time) => {
    const from = windowMs ? later(time, 1 - Math.min(windowMs, Date.parse(time))) : "";
    const to = later(time, 1);
    return spent && spendOf(charged.slice(countBefore(charged, from), countBefore(charged, to)));
  };
}
