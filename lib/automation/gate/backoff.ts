import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { RunMark } from "../../store/runs/runs.ts";
import { later } from "../../system/time.ts";

export interface Backoff {
  consecutiveFailures: number;
  shouldRun: boolean;
  /** Null without failures, and once the failure limit is reached. */
  retryAfter: string | null;
  delayMs: number;
}

/** `marks` are newest first. Skipped runs neither count nor end the streak. */
export function backoffAfter(marks: RunMark[], settings: AutomationConfig["backoff"], now: string): Backoff {
  const decided = marks.filter(({ status }) => status !== "skipped");
  const firstSuccess = decided.findIndex(({ status }) => status === "completed");
  const consecutiveFailures = firstSuccess < 0 ? decided.length : firstSuccess;
  if (consecutiveFailures === 0) return { consecutiveFailures, shouldRun: true, retryAfter: null, delayMs: 0 };

  // The failures of an item that has attempts left count as one for the delay, and as none for the limit.
  const counted = decided.slice(0, consecutiveFailures).filter(({ hasRetryLeft }) => !hasRetryLeft).length;
  const doublings = Math.min(counted, consecutiveFailures - 1);
  const delayMs = Math.min(settings.maxDelayMs, settings.baseDelayMs * 2 ** doublings);
  if (counted >= settings.failureLimit) {
    return { consecutiveFailures, shouldRun: false, retryAfter: null, delayMs };
  }
  // Of concurrent runs, the one that started last need not be the one that ended last.
  const ends = decided.slice(0, consecutiveFailures).map(({ finishedAt }) => Date.parse(finishedAt ?? "") || 0);
  const retryAfter = later(new Date(ends.reduce((last, end) => Math.max(last, end))), delayMs);
  return { consecutiveFailures, shouldRun: retryAfter <= now, retryAfter, delayMs };
}
