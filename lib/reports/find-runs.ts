import type { Workspace } from "../project/workspace.ts";
import type { Run } from "../store/records.ts";
import { matchingRuns, type RunFilter } from "../store/runs/queries.ts";
import { latestRuns } from "./history.ts";

/** How many runs to search. A dead run that is stored as started is recent, since the next launcher closes it. */
const NEWEST = 100;

/** Amends each entry that is stored as started, so that a run whose launcher has died shows as interrupted. */
export async function withDeadRunsClosed<Entry extends Pick<Run, "id" | "status" | "startedAt">>(
  workspace: Workspace,
  entries: Entry[],
  amend: (entry: Entry, shown: Run) => Entry,
): Promise<Entry[]> {
  if (!entries.some(({ status }) => status === "started")) return entries;
  const newest = await latestRuns(workspace, NEWEST);
  return entries.map((entry) => {
    const shown = entry.status === "started" &&
      newest.find(({ id, startedAt }) => id === entry.id && startedAt === entry.startedAt);
    return shown ? amend(entry, shown) : entry;
  });
}

/** Newest first. */
export async function findRuns(
  workspace: Workspace,
  filter: RunFilter,
  limit: number,
): Promise<{ runs: Run[]; more: boolean }> {
  const stored = (await matchingRuns(workspace.store, filter, limit + 1)).map(({ run }) => run);
  const shown = await withDeadRunsClosed(workspace, stored.slice(0, limit), (_, shown) => shown);
  return { runs: shown.filter(({ status }) => status === (filter.status ?? status)), more: stored.length > limit };
}
