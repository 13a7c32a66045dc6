import { isClosed, type Run } from "../records.ts";
import { batches, firstRow, placeholders, records, type SqlValue, type Store } from "../store.ts";

export interface StoredRun {
  seq: number;
  run: Run;
}

function columnsOf(run: Run): Record<string, SqlValue> {
  const { progress, usage } = run;
  return {
    id: run.id,
    target: run.targetId ?? "",
    status: run.status,
    reason: run.reason,
    launched: Number(run.launched),
    progressed: progress && Number(progress.workItems.length + progress.newCommitCount > 0),
    items_finished: progress?.workItems.filter(({ status }) => isClosed(status)).length ?? 0,
    tokens: usage && (usage.inputTokens ?? 0) + (usage.outputTokens ?? 0),
    cost_usd: usage?.costUsd ?? null,
    verdict: run.evidence?.verdict ?? null,
    started_at: run.startedAt,
    finished_at: run.finishedAt,
    record: JSON.stringify(run),
  };
}

export async function insertRun(store: Store, run: Run): Promise<number> {
  const columns = { project: store.project, ...columnsOf(run) };
  const names = Object.keys(columns);
  const sql = `INSERT INTO runs (${names.join(", ")}) VALUES (${names.map(() => "?").join(", ")}) RETURNING seq`;
  const { seq } = (await firstRow<{ seq: number }>(store, sql, ...Object.values(columns)))!;
  await indexItems(store, seq, run);
  return seq;
}

export async function replaceRun(store: Store, seq: number, run: Run): Promise<void> {
  const columns = columnsOf(run);
  const assignments = Object.keys(columns).map((name) => `${name} = ?`).join(", ");
  await store.run(`UPDATE runs SET ${assignments} WHERE seq = ?`, ...Object.values(columns), seq);
  await indexItems(store, seq, run);
}

/** Lists the items that the run was launched for, or whose status it changed. 0.1 did not always name the component. */
async function indexItems(store: Store, seq: number, { componentId, workItemId, progress }: Run): Promise<void> {
  const launchedFor = workItemId ? [{ componentId: componentId ?? "", id: workItemId }] : [];
  for (const batch of batches([...launchedFor, ...progress?.workItems ?? []])) {
    await store.run(
      `INSERT INTO run_items (project, component, id, run_seq) VALUES ${batch.map(() => "(?, ?, ?, ?)").join(", ")}
       ON CONFLICT DO NOTHING`,
      ...batch.flatMap((item) => [store.project, item.componentId, item.id, seq]),
    );
  }
}

async function newest(store: Store, condition: string, ...values: SqlValue[]): Promise<StoredRun | undefined> {
  const sql = `SELECT seq, record FROM runs WHERE project = ? AND ${condition} ORDER BY seq DESC LIMIT 1`;
  const row = await firstRow<{ seq: number; record: string }>(store, sql, store.project, ...values);
  return row && { seq: row.seq, run: JSON.parse(row.record) };
}

export const lastRun = (store: Store) => newest(store, "TRUE");
export const lastLaunchedRun = (store: Store) => newest(store, "launched = 1");
export const runAt = (store: Store, seq: number) => newest(store, "seq = ?", seq);

/** Ids may repeat. This is the newest run with `id` that the gate did not refuse. */
export const findRun = (store: Store, id: string) => newest(store, "id = ? AND (launched = 1 OR reason IS NULL)", id);

/** The newest `limit` runs, oldest first. */
export async function recentRuns(store: Store, limit: number): Promise<Run[]> {
  const sql = "SELECT record FROM runs WHERE project = ? ORDER BY seq DESC LIMIT ?";
  return (await records<Run>(store, sql, store.project, limit)).reverse();
}

/** The newest finished runs or the newest cycles, oldest first. They stay JSON text, which a ledger needs anyway. */
export async function ledgerRecords(store: Store, table: "runs" | "cycles", limit: number): Promise<string[]> {
  const finished = table === "runs" ? "AND status <> 'started'" : "";
  const sql = `SELECT record FROM ${table} WHERE project = ? ${finished} ORDER BY seq DESC LIMIT ?`;
  return (await store.all<{ record: string }>(sql, store.project, limit)).map(({ record }) => record).reverse();
}

export async function countByStatus(store: Store, table: "runs" | "cycles"): Promise<Record<string, number>> {
  const sql = `SELECT status, COUNT(*) AS count FROM ${table} WHERE project = ? GROUP BY status`;
  const rows = await store.all<{ status: string; count: number }>(sql, store.project);
  return Object.fromEntries(rows.map(({ status, count }) => [status, count]));
}

/** The runs that count since a `resume`: those after it, and those that were still under way. */
export interface Since {
  afterSeq: number;
  underWay: number[];
}

function conditionOf({ afterSeq, underWay }: Since, seq = "seq"): [string, ...SqlValue[]] {
  if (underWay.length === 0) return [`${seq} > ?`, afterSeq];
  const sql = `${seq} >= ? AND (${seq} > ? OR ${seq} IN (${placeholders(underWay)}))`;
  return [sql, Math.min(...underWay), afterSeq, ...underWay];
}

/** What the brakes need to know of a run. */
export interface RunMark {
  seq: number;
  status: Run["status"];
  reason: string | null;
  /** Null when it was not measured, as for the runs of DevNexus 0.1. */
  progressed: 0 | 1 | null;
  startedAt: string;
  finishedAt: string | null;
  /** Set by the gate: the run is charged to an item that will be tried again, or else parked. */
  hasRetryLeft?: boolean;
}

/**
 * The newest runs that count, newest first, without those that were skipped and changed nothing.
 * A rejected login is left out too, so that a person who has logged in again need not wait.
 */
export function runMarks(store: Store, since: Since, limit: number): Promise<RunMark[]> {
  const [counts, ...values] = conditionOf(since);
  return store.all(
    `SELECT seq, status, reason, progressed, started_at AS "startedAt", finished_at AS "finishedAt" FROM runs
     WHERE project = ? AND ${counts} AND status <> 'started' AND (status <> 'skipped' OR progressed = 1)
       AND (launched = 1 OR reason IS NULL OR reason = 'preflight') AND COALESCE(reason, '') <> 'login_rejected'
     ORDER BY seq DESC LIMIT ?`,
    store.project,
    ...values,
    limit,
  );
}

export interface LaunchTotals {
  runs: number;
  itemsFinished: number;
  tokens: number;
  /** Null when no run reported a cost. */
  costUsd: number | null;
  firstStartedAt: string | null;
}

/** A run that was rate-limited or refused before it used any tokens does not count against the budget. */
export const REFUSED_BEFORE_WORK = `COALESCE(reason, '') IN ('usage_limit', 'login_rejected')
  AND COALESCE(tokens, 0) + COALESCE(cost_usd, 0) + COALESCE(progressed, 0) = 0`;

/** Sums over the launched runs: those after a point in history, or those for one target. */
export async function launchTotals(
  store: Store,
  scope: Since & { startedAfter: string } | { targetId: string | null },
): Promise<LaunchTotals> {
  const [condition, ...values] = "targetId" in scope ? ["target = ?", scope.targetId ?? ""] : windowOf(scope);
  return (await firstRow<LaunchTotals>(
    store,
    `SELECT COUNT(*) AS runs, COALESCE(SUM(items_finished), 0) AS "itemsFinished", COALESCE(SUM(tokens), 0) AS tokens,
       SUM(cost_usd) AS "costUsd", MIN(started_at) AS "firstStartedAt"
     FROM runs WHERE project = ? AND launched = 1 AND NOT (${REFUSED_BEFORE_WORK}) AND ${condition}`,
    store.project,
    ...values,
  ))!;
}

function windowOf({ startedAfter, ...since }: Since & { startedAfter: string }): [string, ...SqlValue[]] {
  if (!startedAfter) return conditionOf(since);
  // The plus keeps SQLite from the index on `seq`, by which it would read every run since the last `resume`.
  const [counts, ...values] = conditionOf(since, "+seq");
  return [`started_at > ? AND ${counts}`, startedAfter, ...values];
}
