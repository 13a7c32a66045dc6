import { DEFAULT_PRIORITY, isClosed, ITEM_STATUSES, type ItemStatus } from "../../store/records.ts";
import { usageError } from "../../system/errors.ts";
import { fold, quoted } from "../../system/text/text.ts";
import type { LabelChanges } from "./backend.ts";

// Labels hold what a service has no field for. `status::x` is a scoped label of GitLab, and the user's own.
const STATUS = /^status:(?!:)/i;
const PRIORITY = /^priority:([0-4])$/i;
const BLOCKER = /^blocked-by:(.+)$/i;

export const statusLabel = (status: ItemStatus): string => `status:${status}`;
export const blockerLabel = (ref: string): string => `blocked-by:${ref}`;

export function includesName(names: readonly string[], name: string): boolean {
  return names.some((each) => fold(each) === fold(name));
}

/** People write `@octo`, which no service knows. GitHub would take it for nobody, and drop the other assignees too. */
export function withPlainAssignees<Given extends { assignees?: readonly string[] }>(given: Given): Given {
  if (!given.assignees) return given;
  if (includesName(given.assignees, "@me")) throw usageError("@me is not known here.", "Give the account's name.");
  return { ...given, assignees: given.assignees.map((name) => name.replace(/^@(?=.)/, "")) };
}

/**
 * Of several status labels, the one that is least likely to start an agent counts. The exception is `ready` beside
 * `in_progress`: DevNexus takes `ready` off when it claims an item, so a person has put it back.
 */
const PRECEDENCE: ItemStatus[] = ["wont_do", "done", "blocked", "ready", "in_progress", "todo"];

export function readLabels(all: string[], ignored: ItemStatus[] = []) {
  const captured = (pattern: RegExp) => all.flatMap((label) => label.match(pattern)?.[1] ?? []);
  const priorities = captured(PRIORITY).map(Number);
  return {
    labels: all.filter((label) => ![STATUS, PRIORITY, BLOCKER].some((pattern) => pattern.test(label))),
    status: PRECEDENCE.find((status) => !ignored.includes(status) && includesName(all, statusLabel(status))),
    priority: priorities.length > 0 ? Math.min(...priorities) : undefined,
    blockedBy: captured(BLOCKER),
  };
}

/** An issue that was closed on the service is closed, whichever label was left on it. */
export function closedStatus(labelled: ItemStatus | undefined, otherwise: ItemStatus = "done"): ItemStatus {
  return labelled && isClosed(labelled) ? labelled : otherwise;
}

export function refuseReservedLabels(labels: readonly string[]): void {
  for (const [pattern, flag] of [[STATUS, "status"], [PRIORITY, "priority"], [BLOCKER, "blocked-by"]] as const) {
    const label = labels.find((each) => pattern.test(each));
    if (label) throw usageError(`Labels like ${quoted(label)} are kept by DevNexus.`, `Use --${flag} instead.`);
  }
}

/** The changes that turn the labels `from` into `to`. */
export function labelChanges(from: string[], to: string[]): LabelChanges {
  const missingFrom = (names: string[]) => (label: string) => !includesName(names, label);
  return { add: [...new Set(to)].filter(missingFrom(from)), remove: from.filter(missingFrom(to)) };
}

export function withStatusLabel(all: string[], label: string | undefined): string[] {
  return [...all.filter((each) => !includesName(ITEM_STATUSES.map(statusLabel), each)), ...label ? [label] : []];
}

/** The usual priority needs no label. */
export function withPriorityLabel(all: string[], priority: number): string[] {
  return [
    ...all.filter((each) => !PRIORITY.test(each)),
    ...priority === DEFAULT_PRIORITY ? [] : [`priority:${priority}`],
  ];
}

/** The lists of GitHub or GitLab that hold the items with these statuses. Neither can ask for one of several labels. */
export function forgeScopes(
  statuses?: readonly ItemStatus[],
): { state: "open" | "closed" | "all"; labels: string[] }[] {
  if (!statuses) return [{ state: "all", labels: [] }];
  const open = statuses.includes("todo") ? [[]] : [...new Set(statuses)].map((status) => [statusLabel(status)]);
  const closed = statuses.some(isClosed) ? [{ state: "closed" as const, labels: [] }] : [];
  return [...open.map((labels) => ({ state: "open" as const, labels })), ...closed];
}
