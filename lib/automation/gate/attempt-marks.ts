import { formatRef } from "../../store/records.ts";
import type { AttemptMark, StreakMark } from "../../store/runs/attempts.ts";
import type { RunMark, Since } from "../../store/runs/runs.ts";

// How `agent.maxAttemptsPerItem` changes what backoff and the brakes make of past runs.

/** This many items in a row that are parked or blocked point at the setup, and not at the items. */
export const BLOCKED_ITEMS_LIMIT = 3;

/**
 * A run that went wrong only on items that are now parked counts as skipped. The runs that are charged to the item
 * which failed last are marked while it has attempts left, so that no brake holds before that item can be parked.
 */
export function withAttempts(marks: RunMark[], attempts: AttemptMark[], maxAttempts: number): RunMark[] {
  const byRun = Map.groupBy(attempts, ({ runSeq }) => runSeq);
  const isCounted = ({ tally, charged }: AttemptMark) => tally === "current" && charged === 1;
  const chargesOf = (mark?: RunMark) => (byRun.get(mark?.seq ?? -1) ?? []).filter(isCounted).map(formatRef);
  const excused = marks.map((mark): RunMark => {
    const isForParked = byRun.get(mark.seq)?.some(({ tally }) => tally === "parked") && chargesOf(mark).length === 0;
    return isForParked ? { ...mark, status: "skipped" } : mark;
  });
  const counts = Map.groupBy(attempts.filter(isCounted), formatRef);
  const retried = chargesOf(excused.find(({ status }) => status !== "skipped"))
    .filter((key) => counts.get(key)!.length < maxAttempts);
  return excused.map((mark) =>
    chargesOf(mark).some((key) => retried.includes(key)) ? { ...mark, hasRetryLeft: true } : mark
  );
}

/** The `COMPONENT:ID` of the items that were parked or blocked since the last finished one and the last `resume`. */
export function blockedInARow(newestFirst: StreakMark[], { afterSeq, underWay }: Since): string[] {
  const marks = newestFirst.filter(({ runSeq }) => runSeq > afterSeq || underWay.includes(runSeq));
  const finished = marks.findIndex(({ streak }) => streak === "finished");
  return [...new Set(marks.slice(0, finished < 0 ? undefined : finished).map(formatRef).reverse())];
}
