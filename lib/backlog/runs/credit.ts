import type { Workspace } from "../../project/workspace.ts";
import { allClaims } from "../../store/items/claims.ts";
import { runCredits } from "../../store/items/credits.ts";
import { formatRef, type ItemRef, type Progress } from "../../store/records.ts";
import { allRunLocks, type RunLock } from "../../store/runs/locks.ts";
import { timestamp } from "../../system/host.ts";
import { trackerOf } from "../../trackers/providers.ts";

// A single run is credited with every change made while it ran. With concurrent runs, each change counts for only one:
// the run that made it or had the claim, or else the first to end.

export function allowsSeveralRuns({ project }: Workspace): boolean {
  return project.automation.lock.maxConcurrentRuns > 1;
}

/** Under `--parallel` the config allows only one run, so an agent's own commands must ask the locks. */
export async function hasSharedRuns(workspace: Workspace): Promise<boolean> {
  return allowsSeveralRuns(workspace) || (await allRunLocks(workspace.store)).some(({ isShared }) => isShared);
}

export async function creditChange(workspace: Workspace, ref: ItemRef, runId: string | undefined): Promise<void> {
  if (!await hasSharedRuns(workspace)) return;
  const { host, store } = workspace;
  await (runId
    ? runCredits.put(store, formatRef(ref), { ...ref, runId, at: timestamp(host) })
    : runCredits.delete(store, formatRef(ref)));
}

/** Filters out the items that are credited to, or claimed by, a run other than `runs`. */
export async function notOfOtherRuns<Item extends ItemRef>(
  { store }: Workspace,
  runs: RunLock[],
  changed: Item[],
): Promise<Item[]> {
  const since = runs.map(({ acquiredAt }) => acquiredAt).sort()[0];
  const owners = new Map([
    ...(await runCredits.list(store)).filter(({ at }) => at >= since).map((each) =>
      [formatRef(each), each.runId] as const
    ),
    ...(await allClaims(store)).flatMap((claim) => claim.run ? [[formatRef(claim), claim.run.id] as const] : []),
  ]);
  return changed.filter((item) =>
    !owners.has(formatRef(item)) || runs.some(({ runId }) => runId === owners.get(formatRef(item)))
  );
}

/** The changes that count for a run. Call it in the transaction that has deleted the run's lock. */
export async function takeCredit<Item extends ItemRef>(
  workspace: Workspace,
  lock: RunLock,
  changed: Item[],
): Promise<Item[]> {
  const { host, store } = workspace;
  const own = await notOfOtherRuns(workspace, [lock], changed);
  const [oldest] = (await allRunLocks(store)).map(({ acquiredAt }) => acquiredAt).sort();
  const credits = await runCredits.list(store);
  for (const credit of credits) if (!oldest || credit.at < oldest) await runCredits.delete(store, formatRef(credit));
  const isCredited = (item: Item) =>
    credits.some((each) => formatRef(each) === formatRef(item) && each.runId === lock.runId);
  for (const item of oldest ? own : []) {
    const credit = { componentId: item.componentId, id: item.id, runId: lock.runId, at: timestamp(host) };
    if (!isCredited(item)) await runCredits.put(store, formatRef(item), credit);
  }
  return own;
}

/** The items of all components whose status now differs from the one that they had at `time`. */
export async function statusChangesSince(workspace: Workspace, time: string): Promise<Progress["workItems"]> {
  const tracked = workspace.project.components.filter(({ workTracking }) => workTracking);
  const changes = await Promise.all(tracked.map(async (component) => {
    const items = await (await trackerOf(workspace, component)).changedSince(time);
    return items.map(({ id, title, status }) => ({ componentId: component.id, id, title, status }));
  }));
  return changes.flat();
}
