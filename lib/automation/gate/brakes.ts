import type { AutomationConfig } from "../../project/schemas/automation.ts";
import { BRAKE_KINDS, type BrakeKind } from "../../store/records.ts";
import type { RunMark } from "../../store/runs/runs.ts";
import { plural, shorten } from "../../system/text/text.ts";
import { formatDuration, later } from "../../system/time.ts";
import { BLOCKED_ITEMS_LIMIT } from "./attempt-marks.ts";
import { type Backoff, backoffAfter } from "./backoff.ts";
import type { History } from "./history.ts";

export interface Brake {
  kind: BrakeKind;
  summary: string;
  /** What the user can do to release the brake. */
  remedy: string;
  /** When the brake is released automatically. Null if it never is. */
  releasesAt: string | null;
}

export function isBrakeKind(reason: string | null): boolean {
  return BRAKE_KINDS.some((kind) => kind === reason);
}

const RESUME = "run: dev-nexus automation resume";
const READ_THEN_RESUME = `See why with \`dev-nexus automation logs\`, then ${RESUME}`;

const brake = (kind: Brake["kind"], summary: string, remedy: string, releasesAt: string | null = null): Brake => ({
  kind,
  summary,
  remedy,
  releasesAt,
});

/** Counts completed runs since the last progress. Failed runs are ignored; an unmeasured run ends the count. */
function stalledRuns(marks: RunMark[]): number {
  const last = marks.findIndex(({ status, progressed }) =>
    progressed === 1 || (status === "completed" && progressed === null)
  );
  return marks.slice(0, last < 0 ? undefined : last).filter(({ status, hasRetryLeft }) =>
    status === "completed" && !hasRetryLeft
  ).length;
}

/** The brakes that apply even if there is no work, since they need a person's attention. */
export function blockingBrake(
  { agent }: AutomationConfig,
  history: History,
  backoff: Backoff,
): Brake | null {
  const { control, marks, blockedInARow } = history;
  if (control.paused) return brake("paused", `Paused: ${control.paused.reason}`, `To go on, ${RESUME}`);
  if (blockedInARow.length >= BLOCKED_ITEMS_LIMIT) {
    const summary = `${blockedInARow.length} items in a row were parked or blocked, with none finished between them: ` +
      `${shorten(blockedInARow.join(", "), 200)}.`;
    return brake("blocked_items", summary, `See why with \`dev-nexus work-item get ID\`, then ${RESUME}`);
  }
  const stalled = stalledRuns(marks);
  if (stalled >= agent.relaunch.maxStalledRuns) {
    return brake(
      "stalled",
      `Stalled: ${plural(stalled, "completed run")} in a row made no progress.`,
      READ_THEN_RESUME,
    );
  }
  if (backoff.shouldRun || backoff.retryAfter) return null;
  const summary = `The failure limit is reached: ${
    plural(backoff.consecutiveFailures, "run")
  } in a row failed or blocked.`;
  return brake("failure_limit", summary, READ_THEN_RESUME);
}

/** The brake that would prevent a launch, if there were work. */
export function currentBrake(
  automation: AutomationConfig,
  history: History,
  now: string,
  pendingChanges: number,
): Brake | null {
  return blockingBrake(automation, history, backoffAfter(history.marks, automation.backoff, now)) ??
    reachedLimit(automation, history) ?? fullReviewQueue(automation, pendingChanges);
}

export function fullReviewQueue({ review: { maxPending } }: AutomationConfig, pendingChanges: number): Brake | null {
  if (maxPending === null || pendingChanges < maxPending) return null;
  const summary = `Review is behind: ${
    plural(pendingChanges, "change")
  } to decide, and review.maxPending is ${maxPending}.`;
  return brake("max_pending", summary, "Raise automation.review.maxPending, or decide some: dev-nexus review list");
}

/** The target cap or budget that one more launch would exceed. */
export function reachedLimit({ budget, target }: AutomationConfig, { spent, forTarget }: History): Brake | null {
  const cap = (kind: Brake["kind"], key: string, what: string) =>
    brake(kind, `The target has had its ${what}.`, `Raise automation.target.${key}, or give the target a new id.`);
  if (forTarget && forTarget.runs >= (target.maxCycles ?? Infinity)) {
    return cap("max_cycles", "maxCycles", plural(target.maxCycles!, "cycle"));
  }
  if (forTarget && forTarget.itemsFinished >= (target.maxWorkItems ?? Infinity)) {
    return cap("max_work_items", "maxWorkItems", plural(target.maxWorkItems!, "work item"));
  }
  return spentBudget(budget, spent);
}

export function spentBudget(budget: AutomationConfig["budget"], spent: History["spent"]): Brake | null {
  if (!spent) return null;
  const used = { maxRuns: spent.runs, maxTokens: spent.tokens, maxUsd: spent.costUsd ?? 0 };
  const key = (["maxRuns", "maxTokens", "maxUsd"] as const).find((key) => used[key] >= (budget[key] ?? Infinity));
  if (!key) return null;
  const period = budget.windowMs ? `within ${formatDuration(budget.windowMs)}` : "since the last resume";
  const releasesAt = budget.windowMs && spent.firstStartedAt ? later(spent.firstStartedAt, budget.windowMs) : null;
  return brake(
    "budget",
    `The budget is used up: ${Number(used[key].toFixed(4))} ${period}, and budget.${key} is ${budget[key]}.`,
    `${releasesAt ? `Wait until ${releasesAt}, raise` : "Raise"} automation.budget.${key}, or ${RESUME}`,
    releasesAt,
  );
}

/** Ends one of several runs at its own ceiling. It does not hold the gate shut. */
export function spentShare(ceilingUsd: number | undefined, costUsd: number | null | undefined): Brake | null {
  if (!ceilingUsd || (costUsd ?? 0) < ceilingUsd) return null;
  const summary = `Its share of what was left of budget.maxUsd was ${Number(ceilingUsd.toFixed(4))}.`;
  return brake("budget", summary, "Raise automation.budget.maxUsd, or run fewer agents at once.");
}
