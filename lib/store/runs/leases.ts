import { records, type Store } from "../store.ts";
import type { LockKey, RunLock } from "./locks.ts";

/** How run locks are held and lost. This is where the two engines differ for the layers above. */
export interface Leases {
  /**
   * Whether other hosts share the locks. They cannot see a launcher's process, so they treat its run as ended once
   * its lease has run out.
   */
  readonly spanHosts: boolean;
  /** The locks that their holders may still be using. */
  inForce(store: Store, only?: LockKey): Promise<RunLock[]>;
  /** Stores the lock with its new expiry. False if it is no longer held. */
  renew(store: Store, lock: RunLock, timeoutMs?: number): Promise<boolean>;
  /** Stores the lock's agent, and leaves its expiry as it is. False if it is no longer held. */
  recordAgent(store: Store, lock: RunLock): Promise<boolean>;
}

const RENEW = "UPDATE run_locks SET expires_at = ?, record = ? WHERE project = ? AND token = ?";
const RECORD_AGENT = "UPDATE run_locks SET record = ? WHERE project = ? AND token = ?";
// As a subquery, the clock is read once.
const UNEXPIRED = " AND expires_at > (SELECT store_clock())";

const rowOf = (store: Store, lock: RunLock): string[] => [JSON.stringify(lock), store.project, lock.token];

export function locksWhere(store: Store, condition: string, only: LockKey | undefined): Promise<RunLock[]> {
  const [column, ...value] = only ? Object.entries(only)[0] : [];
  const sql = `SELECT record FROM run_locks WHERE project = ? ${condition} ${column ? `AND ${column} = ?` : ""}`;
  return records(store, sql, store.project, ...value);
}

/** On one machine, the kernel shows whether a launcher is alive, so a late renewal loses nothing. */
const onOneMachine: Leases = {
  spanHosts: false,
  inForce: (store, only) => locksWhere(store, "", only),
  renew: async (store, lock) => await store.run(RENEW, lock.expiresAt, ...rowOf(store, lock)) === 1,
  recordAgent: async (store, lock) => await store.run(RECORD_AGENT, ...rowOf(store, lock)) === 1,
};

/** On PostgreSQL, the server's clock decides expiry, and an expired lease cannot be renewed. */
const onServer: Leases = {
  spanHosts: true,
  inForce: (store, only) => locksWhere(store, UNEXPIRED, only),
  renew: async (store, lock, timeoutMs = 60_000) =>
    await store.server!.runOnSideConnection(timeoutMs, RENEW + UNEXPIRED, lock.expiresAt, ...rowOf(store, lock)) === 1,
  recordAgent: async (store, lock) => await store.run(RECORD_AGENT + UNEXPIRED, ...rowOf(store, lock)) === 1,
};

export function leasesOf(store: Store): Leases {
  return store.server ? onServer : onOneMachine;
}
