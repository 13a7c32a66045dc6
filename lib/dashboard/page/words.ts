import type { CommitEvidence, ReportedOutcome, Run } from "../../store/records.ts";
import { formatDuration, msBetween } from "../../system/time.ts";

const LOCALE = "en";

export const number = (value: number): string => value.toLocaleString(LOCALE);
export const counted = (count: number, noun: string): string => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const compact = (value: number): string =>
  value.toLocaleString(LOCALE, { notation: "compact", maximumFractionDigits: 1 });

export function dollars(amount: number): string {
  const maximumFractionDigits = amount > 0 && amount < 0.1 ? 4 : 2;
  return amount.toLocaleString(LOCALE, { style: "currency", currency: "USD", maximumFractionDigits });
}

const LABELS: Record<string, string> = {
  todo: "To do",
  wont_do: "Won’t do",
  started: "Running",
  revising: "Sent back",
};

/** `in_progress` becomes `In progress`. */
export function humanize(word: string): string {
  return Object.hasOwn(LABELS, word) ? LABELS[word] : word.replaceAll("_", " ").replace(/^./, (c) => c.toUpperCase());
}

/** Formats a time in the reader's time zone and locale, with the day unless it is today. */
export function clockTime(time: string | number, { seconds = false } = {}): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, {
    ...!isToday && { month: "short", day: "numeric" },
    hour: "numeric",
    minute: "2-digit",
    ...seconds && { second: "2-digit" },
  });
}

export function ago(time: string, now: number): string {
  const minutes = Math.floor((now - Date.parse(time)) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

export function took({ startedAt, finishedAt, launched }: Run): string | null {
  return finishedAt && launched ? formatDuration(msBetween(startedAt, finishedAt)) : null;
}

/** The cost if it is known, else the tokens. */
export function spendOf({ usage }: Pick<Run, "usage">): string | null {
  if (typeof usage?.costUsd === "number") return dollars(usage.costUsd);
  return usage && `${compact((usage.inputTokens ?? 0) + (usage.outputTokens ?? 0))} tokens`;
}

export const shortId = (id: string): string => id.replace(/^([0-9a-f]{10})[0-9a-f]{30,}$/i, "$1");

export const COMMIT_STATES: Record<CommitEvidence["state"], string> = {
  landed: "is on the target branch",
  submitted: "exists, but was not on the target branch",
  preexisting: "was there before the run",
  unknown: "is in no repository",
};

/** A comment's text without the JSON block that a handoff or request appends for programs. */
export function commentText(body: string): string {
  return body.replace(/^\s*DevNexus coordination \w+\s+([^]*?)\s*```json\r?\n[^]*\n```\s*$/, "$1");
}

/** The outcome as the agent gave it, or null if it gave none. */
export function reportOf(run: Run): ReportedOutcome | null {
  return run.reason ? run.overruledReport : run;
}
