import type { Store } from "./store.ts";

// Features of a database server that other layers use, each with its fallback for SQLite.

/** Hosts that share a server all use its clock, so clock skew between them does not matter. */
export function clockOf(store: Store, own: () => Date): () => Date {
  return store.server?.now ?? own;
}

/** The database's password, in each spelling that must be kept out of logs. */
export function passwordsOf(store: Store): string[] {
  return store.server?.secrets() ?? [];
}

const FILE_POLL_MS = 500;
/** A server notifies of each write. Polling catches lost notifications, and changes that involve no write. */
const SERVER_POLL_MS = 5000;
const SERVER_PAUSE_MS = 200;

export interface ChangeFeed {
  /** The minimum time between two polls of the store, however often others write. */
  pauseMs: number;
  /** Resolves when the store may have changed. */
  nextChange(signal: AbortSignal): Promise<void>;
}

export function changeFeedOf({ server }: Store, { isPollCostly }: { isPollCostly: boolean }): ChangeFeed {
  if (!server) return { pauseMs: FILE_POLL_MS, nextChange: () => Promise.resolve() };
  const pauseMs = isPollCostly ? SERVER_POLL_MS : SERVER_PAUSE_MS;
  return { pauseMs, nextChange: (signal) => server.nextChange(SERVER_POLL_MS, signal) };
}
