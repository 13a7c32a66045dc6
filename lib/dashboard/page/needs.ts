import type { BoardItem } from "../../backlog/board.ts";
import type { Overview } from "../../reports/overview.ts";
import type { ItemStatus, Run } from "../../store/records.ts";
import { useQuery } from "./queries.ts";
import type { Failure } from "./server-calls.ts";

/** All that waits for a person, as the commands report it. */
export interface Needs {
  /** What keeps the loop from launching, if it is not simply out of work or busy. */
  hold: { summary: string; remedy: string | null } | null;
  blocked: BoardItem[];
  blockedCount: number;
  contradicted: Run[];
  count: number;
  failure?: Failure;
}

/** How long a contradicted run is listed. Nothing records that a person has seen it, so this spans a weekend. */
const CONTRADICTED_DAYS = 3;
const HOUR_MS = 3_600_000;

/** Rounded down to the hour, so that a query's key does not change on every render. */
export function hoursAgo(hours: number): string {
  return new Date((Math.floor(Date.now() / HOUR_MS) - hours) * HOUR_MS).toISOString();
}

/** How many items have this status, or null if one of the trackers is not counted. */
export function countOf(components: Overview["components"], status: ItemStatus): number | null {
  const tracked = components.filter(({ provider }) => provider);
  return tracked.every(({ itemCounts }) => itemCounts)
    ? tracked.reduce((sum, { itemCounts }) => sum + itemCounts![status], 0)
    : null;
}

export function useNeeds(overview?: Overview): Needs | undefined {
  const board = useQuery("work-item board", { status: ["blocked"], limit: 50 });
  const since = hoursAgo(24 * CONTRADICTED_DAYS);
  const found = useQuery("automation find-runs", { verdict: "contradicted", since, limit: 50 });
  if (!overview || [board, found].some(({ data, failure }) => !data && !failure)) return;

  const { brake, status, summary, remedy, openRequests, awaitingReview, unmergedWork, components } = overview;
  const hold = brake ?? (status === "blocked" || status === "backoff" ? { summary, remedy } : null);
  const blocked = board.data?.columns[0].workItems ?? [];
  const blockedCount = countOf(components, "blocked") ?? blocked.length;
  const contradicted = found.data?.runs ?? [];
  const lists = [openRequests, awaitingReview, unmergedWork, contradicted];
  const count = lists.reduce((sum, { length }) => sum + length, Number(!!hold) + blockedCount);
  return { hold, blocked, blockedCount, contradicted, count, failure: board.failure ?? found.failure };
}
