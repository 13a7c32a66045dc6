import type { ProcessTree } from "../system/process-tree.ts";
import { insertRows, records, type Store } from "./store.ts";

/** The right to run, with all that another process needs to close the run should its holder die. */
export interface RunLock {
  token: string;
  runId: string;
  runSeq: number;
  owner: string;
  /** Where it was taken. Its process ids and paths mean nothing anywhere else. */
  checkout: { host: string; root: string };
  /** A launcher watches a launched agent. An adopted one has no process that we know. */
  kind: "launched" | "adopted";
  acquiredAt: string;
  expiresAt: string;
  /** The process that the launcher is watching, once it has started one. */
  agent: ProcessTree | null;
  /** When the agent's timeout ends. */
  deadline: string | null;
  cycleId: string | null;
  /** The components whose items the run may not take, since their checks failed before any change. */
  heldComponentIds?: string[];
}

/** Narrows a reading to one run, which is all that a claim needs to know of however many there are. */
export type LockKey = { run_id: string } | { run_seq: number };

function locksWhere(store: Store, condition: string, only: LockKey | undefined): Promise<RunLock[]> {
  const [column, ...value] = only ? Object.entries(only)[0] : [];
  const sql = `SELECT record FROM run_locks WHERE project = ? ${condition} ${column ? `AND ${column} = ?` : ""}`;
  return records(store, sql, store.project, ...value);
}

export function allRunLocks(store: Store, only?: LockKey): Promise<RunLock[]> {
  return locksWhere(store, "", only);
}

export function insertRunLock(store: Store, lock: RunLock): Promise<void> {
  return insertRows(store, "run_locks (project, token, run_id, run_seq, expires_at, record)", [
    [store.project, lock.token, lock.runId, lock.runSeq, lock.expiresAt, JSON.stringify(lock)],
  ]);
}

/** The locks whose leases have not run out, by the clock of the database server. */
export function leasedRunLocks(store: Store, only?: LockKey): Promise<RunLock[]> {
  // As a subquery, the clock is read once.
  return locksWhere(store, "AND expires_at > (SELECT store_clock())", only);
}

/** False if the lock is no longer held. On a server, a lease that has run out cannot be taken up again. */
export async function replaceRunLock(store: Store, lock: RunLock, timeoutMs = 60_000): Promise<boolean> {
  const sql = "UPDATE run_locks SET expires_at = ?, record = ? WHERE project = ? AND token = ?";
  const values = [lock.expiresAt, JSON.stringify(lock), store.project, lock.token];
  const changed = store.server?.runAside(timeoutMs, `${sql} AND expires_at > store_clock()`, ...values);
  return await (changed ?? store.run(sql, ...values)) === 1;
}

/** Stores the lock's agent, and leaves its lease as it is. False if that has run out. */
export async function recordAgent(store: Store, lock: RunLock): Promise<boolean> {
  const sql = "UPDATE run_locks SET record = ? WHERE project = ? AND token = ? AND expires_at > store_clock()";
  return await store.run(sql, JSON.stringify(lock), store.project, lock.token) === 1;
}

/** False if someone else has already released it. */
export async function deleteRunLock(store: Store, { token }: RunLock): Promise<boolean> {
  return await store.run("DELETE FROM run_locks WHERE project = ? AND token = ?", store.project, token) === 1;
}
