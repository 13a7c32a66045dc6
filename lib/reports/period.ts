import { isUnpriced, shareOf, totalUsage } from "../backlog/attempts/usage.ts";
import { readClaims } from "../backlog/claims/snapshot.ts";
import { findAcross } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Change, listChanges } from "../review/changes.ts";
import { formatRef, type ItemRef, type ItemStatus, type Run, type Usage } from "../store/records.ts";
import { type Attempt, attemptsSince, itemOf } from "../store/runs/attempts.ts";
import { localComponentIds } from "../trackers/local.ts";

/** What happened to one item in the period. */
export interface PeriodItem extends ItemRef {
  title: string;
  /** A local item's present status. For any other, the last that a run recorded. */
  status: ItemStatus | null;
  /** Oldest first. */
  attempts: Attempt[];
  /** The verdict on the report of the last run that worked on it. */
  verdict: NonNullable<Run["evidence"]>["verdict"] | null;
  /** All that it has changed, also before the period. */
  change: Change | null;
  usage: Usage | null;
  /** Whether some of the usage is an even share of a run that took several items. */
  usageShared: boolean;
}

/** What the runs that ended since a time have done. It comes from the store, whatever `ledger.retention` is. */
export interface Period {
  since: string;
  runCount: number;
  doneCount: number;
  outcomes: Record<string, number>;
  verdicts: Record<string, number>;
  usage: Usage | null;
  /** The launched runs that reported no cost. */
  unpricedRunCount: number;
  /** The components in which a reported commit landed. */
  landedIn: string[];
  /** The last few, oldest first. */
  runs: Run[];
  /** In the order in which work on them began. */
  items: PeriodItem[];
}

const LISTED_RUNS = 10;

function countsOf(values: string[]): Record<string, number> {
  return Object.fromEntries([...Map.groupBy(values, (value) => value)].map(([value, all]) => [value, all.length]));
}

/** `runs` are those that ended since then, oldest first. */
export async function readPeriod(workspace: Workspace, since: string, runs: Run[]): Promise<Period> {
  const items = await itemsOf(workspace, since, runs);
  const commits = runs.flatMap(({ evidence }) => evidence?.commits ?? []);
  return {
    since,
    runCount: runs.length,
    doneCount: items.filter(({ status }) => status === "done").length,
    outcomes: countsOf(runs.map(({ status }) => status)),
    verdicts: countsOf(runs.flatMap(({ evidence }) => evidence?.verdict ?? [])),
    usage: totalUsage(runs.map(({ usage }) => usage)),
    unpricedRunCount: runs.filter((run) => run.launched && isUnpriced(run)).length,
    landedIn: [...new Set(commits.flatMap(({ state, componentId }) => state === "landed" && componentId || []))],
    runs: runs.slice(-LISTED_RUNS),
    items,
  };
}

async function itemsOf(workspace: Workspace, since: string, runs: Run[]): Promise<PeriodItem[]> {
  const items = new Map<string, PeriodItem>();
  function itemFor({ componentId, id }: ItemRef, title: string): PeriodItem {
    const key = formatRef({ componentId, id });
    const blank = { status: null, attempts: [], verdict: null, change: null, usage: null, usageShared: false };
    if (!items.has(key)) items.set(key, { componentId, id, title, ...blank });
    return items.get(key)!;
  }
  function charge(item: PeriodItem, usage: Usage | null, isShared: boolean): void {
    item.usage = totalUsage([item.usage, usage]);
    item.usageShared ||= isShared && !!usage;
  }

  const attempts = await attemptsSince(workspace.store, since);
  const verdicts = new Map(runs.map(({ id, evidence }) => [id, evidence?.verdict ?? null]));
  for (const attempt of attempts) {
    const item = itemFor(itemOf(attempt), attempt.title);
    item.attempts.push(attempt);
    item.verdict = verdicts.get(attempt.runId) ?? null;
    charge(item, attempt.usage, attempt.usageShared);
  }
  const hasAttempts = new Set(attempts.map(({ runId }) => runId));
  for (const { id, progress, usage, evidence } of runs) {
    for (const [index, moved] of (progress?.workItems ?? []).entries()) {
      const item = itemFor(moved, moved.title);
      item.status = moved.status;
      if (item.attempts.length === 0) item.verdict = evidence?.verdict ?? null;
      // A run of an earlier version has no attempts on record.
      const count = progress!.workItems.length;
      if (!hasAttempts.has(id)) charge(item, usage && shareOf(usage, index, count), count > 1);
    }
  }
  // If the changes cannot be read, the attention list says so.
  for (const change of await listChanges(workspace, { all: true, offline: true }).catch(() => [])) {
    const ref = { componentId: change.componentId, id: change.workItemId ?? "" };
    if (!change.workItemId || (change.landedAt < since && !items.has(formatRef(ref)))) continue;
    itemFor(ref, change.title).change = change;
  }

  const local = localComponentIds(workspace.project);
  const stored = await findAcross(
    workspace,
    [...items.values()].filter(({ componentId }) => local.includes(componentId)),
  );
  const claims = await readClaims(workspace);
  return [...items].map(([key, item]) => {
    const present = stored.has(key) && claims.show(item.componentId, stored.get(key)!);
    return present ? { ...item, title: present.title, status: present.status } : item;
  });
}
