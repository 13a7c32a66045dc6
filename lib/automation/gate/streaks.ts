import type { RunMark } from "../../store/runs/runs.ts";

// Which runs are "in a row" for backoff and the brakes. Marks are newest first.

const isSuccess = ({ status, progressed }: RunMark): boolean => status === "completed" && progressed === 1;

/** A run that completed and made progress ends every streak, so older runs no longer matter. */
export function sinceLastSuccess(marks: RunMark[]): RunMark[] {
  const success = marks.findIndex(isSuccess);
  return success < 0 ? marks : marks.slice(0, success);
}

/**
 * Among runs that overlap, the order of their starts is chance. So a run that overlapped the last success counts after
 * it only if it failed later. One that merely made no progress may have lost its item to that very run.
 */
export function settleOverlaps(marks: RunMark[]): RunMark[] {
  const endOf = ({ finishedAt, startedAt }: RunMark) => Date.parse(finishedAt ?? startedAt);
  const overlap = (a: RunMark, b: RunMark) => Date.parse(a.startedAt) < endOf(b) && Date.parse(b.startedAt) < endOf(a);
  const successes = marks.filter(isSuccess);
  if (successes.length === 0) return marks;
  const last = successes.reduce((last, each) => overlap(each, last) && endOf(each) > endOf(last) ? each : last);
  const isAfter = (mark: RunMark) =>
    overlap(mark, last) ? mark.status !== "completed" && endOf(mark) > endOf(last) : mark.seq > last.seq;
  const others = marks.filter((mark) => mark !== last);
  return [...others.filter(isAfter), last, ...others.filter((mark) => !isAfter(mark))];
}
