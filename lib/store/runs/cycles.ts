import type { Cycle } from "../records.ts";
import { firstRow, insertRows, records, type Store } from "../store.ts";

export interface StoredCycle {
  seq: number;
  cycle: Cycle;
}

export async function appendCycles(store: Store, cycles: Cycle[]): Promise<void> {
  const rows = cycles.map((cycle) => [store.project, cycle.runId, cycle.status, JSON.stringify(cycle)]);
  await insertRows(store, "cycles (project, run_id, status, record)", rows);
}

/** The new record goes to the end of the history, since the latest cycle is what reports go by. */
export async function supersedeCycle(store: Store, seq: number, cycle: Cycle): Promise<void> {
  await store.run("DELETE FROM cycles WHERE seq = ?", seq);
  await appendCycles(store, [cycle]);
}

export async function lastCycle(store: Store): Promise<StoredCycle | undefined> {
  const sql = "SELECT seq, record FROM cycles WHERE project = ? ORDER BY seq DESC LIMIT 1";
  const row = await firstRow<{ seq: number; record: string }>(store, sql, store.project);
  return row && { seq: row.seq, cycle: JSON.parse(row.record) };
}

/** Oldest first. */
export async function cyclesOfRun(store: Store, runId: string): Promise<StoredCycle[]> {
  const sql = "SELECT seq, record FROM cycles WHERE project = ? AND run_id = ? ORDER BY seq";
  const rows = await store.all<{ seq: number; record: string }>(sql, store.project, runId);
  return rows.map(({ seq, record }) => ({ seq, cycle: JSON.parse(record) }));
}

/** The newest `limit` cycles, oldest first. */
export async function recentCycles(store: Store, limit: number): Promise<Cycle[]> {
  const sql = "SELECT record FROM cycles WHERE project = ? ORDER BY seq DESC LIMIT ?";
  return (await records<Cycle>(store, sql, store.project, limit)).reverse();
}
