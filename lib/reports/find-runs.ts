import type { Workspace } from "../project/workspace.ts";
import type { Run } from "../store/records.ts";
import { matchingRuns, type RunFilter } from "../store/runs/queries.ts";
import { pastRuns } from "./history.ts";

/** A run that is stored as under way is among the newest, since the next launcher closes it if its holder has died. */
const NEWEST = 100;

/** Gives each run that is stored as under way the outcome that readers show for it, should its holder have died. */
export async function withDeathsShown<Entry extends Pick<Run, "id" | "status" | "startedAt">>(
  workspace: Workspace,
  entries: Entry[],
  amend: (entry: Entry, shown: Run) => Entry,
): Promise<Entry[]> {
  if (!entries.some(({ status }) => status === "started")) return entries;
  const newest = (await pastRuns(workspace, NEWEST)).entries;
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
  const shown = await withDeathsShown(workspace, stored.slice(0, limit), (_, shown) => shown);
  return { runs: shown.filter(({ status }) => status === (filter.status ?? status)), more: stored.length > limit };
}
