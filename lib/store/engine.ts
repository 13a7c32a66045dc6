import type { Store } from "./store.ts";

// What the layers above need from a store that only a database server has, with SQLite's answer beside it.

/** Hosts that share a server all go by its clock, so that none has to trust another's. */
export function clockOf(store: Store, own: () => Date): () => Date {
  return store.server?.now ?? own;
}

/** The database's password, in each spelling that must be kept out of logs. */
export function passwordsOf(store: Store): string[] {
  return store.server?.secrets() ?? [];
}

const FILE_POLL_MS = 500;
/** A server announces each write. This is for an announcement that is lost, and for what changes without a write. */
const SERVER_POLL_MS = 5000;
const SERVER_PAUSE_MS = 200;

export interface ChangeFeed {
  /** The least time between two looks at the store, however much others write. */
  pauseMs: number;
  /** Resolves when it is worth looking again. */
  nextChange(signal: AbortSignal): Promise<void>;
}

export function changeFeedOf({ server }: Store, { isLookCostly }: { isLookCostly: boolean }): ChangeFeed {
  if (!server) return { pauseMs: FILE_POLL_MS, nextChange: () => Promise.resolve() };
  const pauseMs = isLookCostly ? SERVER_POLL_MS : SERVER_PAUSE_MS;
  return { pauseMs, nextChange: (signal) => server.nextChange(SERVER_POLL_MS, signal) };
}
