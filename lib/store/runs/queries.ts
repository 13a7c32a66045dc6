import type { Evidence, ItemRef, Run } from "../records.ts";
import { records, type SqlValue, type Store } from "../store.ts";
import { REFUSED_BEFORE_WORK, type StoredRun } from "./runs.ts";

export interface RunFilter {
  id?: string;
  status?: Run["status"];
  verdict?: Evidence["verdict"];
  /** Runs that made an attempt at this item, were launched for it, or changed its status. */
  workItem?: ItemRef;
  /** Bounds on the start time. `since` is inclusive and `until` is exclusive. */
  since?: string;
  until?: string;
}

const OF_ITEM = `seq IN (
  SELECT run_seq FROM attempts WHERE project = ? AND component = ? AND id = ?
  UNION SELECT run_seq FROM run_items WHERE project = ? AND component IN (?, '') AND id = ?)`;

/** Newest first. */
export async function matchingRuns(store: Store, filter: RunFilter, limit: number): Promise<StoredRun[]> {
  const { id, status, verdict, workItem, since, until } = filter;
  const item = workItem ? [store.project, workItem.componentId, workItem.id] : [];
  const clauses: (false | "" | undefined | [string, ...SqlValue[]])[] = [
    ["project = ?", store.project],
    id && ["id = ?", id],
    status && ["status = ?", status],
    since && ["started_at >= ?", since],
    until && ["started_at < ?", until],
    verdict && ["verdict = ?", verdict],
    workItem && [OF_ITEM, ...item, ...item],
  ];
  const given = clauses.filter((clause) => !!clause);
  const rows = await store.all<{ seq: number; record: string }>(
    `SELECT seq, record FROM runs WHERE ${
      given.map(([condition]) => condition).join(" AND ")
    } ORDER BY seq DESC LIMIT ?`,
    ...given.flatMap(([, ...values]) => values),
    limit,
  );
  return rows.map(({ seq, record }) => ({ seq, run: JSON.parse(record) }));
}

/** The figures of a run, without its texts. */
export interface RunFigures {
  seq: number;
  id: string;
  status: Run["status"];
  verdict: Evidence["verdict"] | null;
  startedAt: string;
  itemsFinished: number;
  tokens: number | null;
  costUsd: number | null;
  /** 1 if it counts against a budget. */
  charged: 0 | 1;
}

/** The runs that started at or after `since`, oldest first, without the attempts that the gate refused. */
export async function runFigures(store: Store, since: string): Promise<RunFigures[]> {
  const runs = await store.all<RunFigures>(
    `SELECT seq, id, status, verdict, started_at AS "startedAt", items_finished AS "itemsFinished", tokens, cost_usd AS "costUsd",
       CASE WHEN launched = 1 AND NOT (${REFUSED_BEFORE_WORK}) THEN 1 ELSE 0 END AS charged
     FROM runs WHERE project = ? AND started_at >= ? AND (launched = 1 OR reason IS NULL) ORDER BY seq`,
    store.project,
    since,
  );
  // Plain objects are far quicker to read than SQLite's rows. They are nearly in order, so sorting here is quick too.
  return runs.map((row) => ({ ...row })).sort((a, b) =>
    a.startedAt < b.startedAt ? -1 : Number(a.startedAt > b.startedAt)
  );
}

/** The runs that started at or after `since`, and whose usage includes a reviewer's. It reads every record since then. */
export async function runsWithReviewerUsage(store: Store, since: string): Promise<{ seq: number; run: Run }[]> {
  const sql = `SELECT seq, record FROM runs WHERE project = ? AND started_at >= ? AND record LIKE '%"reviewerUsage":%'`;
  const rows = await store.all<{ seq: number; record: string }>(sql, store.project, since);
  return rows.map(({ seq, record }) => ({ seq, run: JSON.parse(record) }));
}

/** The runs that ended at or after `since`, oldest first, less those that the gate turned away. */
export function runsEndedSince(store: Store, since: string): Promise<Run[]> {
  // Ordered by a plain `seq`, SQLite would walk all runs in that order instead of using the index of their ends.
  const sql = `SELECT record FROM runs WHERE project = ? AND COALESCE(finished_at, started_at) >= ?
    AND status <> 'started' AND (launched = 1 OR reason IS NULL) ORDER BY seq + 0`;
  return records(store, sql, store.project, since);
}
