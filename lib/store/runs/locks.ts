import type { ProcessTree } from "../../system/processes/tree.ts";
import { insertRows, type Store } from "../store.ts";
import { locksWhere } from "./leases.ts";

/** The right to run, with all that another process needs to close the run should its holder die. */
export interface RunLock {
  token: string;
  runId: string;
  runSeq: number;
  owner: string;
  /** Where it was taken. Its process ids and paths mean nothing anywhere else. */
  checkout: { host: string; root: string };
  /** A launcher supervises a launched agent. An adopted agent's process is unknown to DevNexus. */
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
  /** Whether other runs may go on beside it. */
  isShared?: boolean;
  /** Of a shared run: the item that stands first in its context, as `COMPONENT:ID`. */
  firstOffered?: string;
  /** Of a shared run: its part of `budget.maxUsd`, which no other run may be given. */
  ceilingUsd?: number;
}

/** Selects the lock of one run, so that checking a claim does not read every lock. */
export type LockKey = { run_id: string } | { run_seq: number };

export function allRunLocks(store: Store, only?: LockKey): Promise<RunLock[]> {
  return locksWhere(store, "", only);
}

export function insertRunLock(store: Store, lock: RunLock): Promise<void> {
  return insertRows(store, "run_locks (project, token, run_id, run_seq, expires_at, record)", [
    [store.project, lock.token, lock.runId, lock.runSeq, lock.expiresAt, JSON.stringify(lock)],
  ]);
}

/** False if someone else has already released it. */
export async function deleteRunLock(store: Store, { token }: RunLock): Promise<boolean> {
  return await store.run("DELETE FROM run_locks WHERE project = ? AND token = ?", store.project, token) === 1;
}
