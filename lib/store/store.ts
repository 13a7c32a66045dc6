import { NexusError } from "../system/errors.ts";

export type SqlValue = string | number | null;

/** A SQLite file or a PostgreSQL schema holds one project, under this fixed key. */
export const PROJECT_KEY = "";

/** One project's records in a SQL database. Statements take `?` parameters, and filter every table by `project`. */
export interface Store {
  /** The value of the `project` column. */
  readonly project: string;
  /** Where the records are, for messages. */
  readonly location: string;
  /** Set for PostgreSQL, which other hosts may be using too. */
  readonly server?: Server;
  all<Row>(sql: string, ...values: SqlValue[]): Promise<Row[]>;
  /** Returns how many rows changed. */
  run(sql: string, ...values: SqlValue[]): Promise<number>;
  /**
   * Runs `work` atomically, holding the write lock. It must use only the store that it is given, and
   * wait for nothing slow. Within a transaction, this just joins it.
   */
  transaction<T>(work: (store: Store) => Promise<T>): Promise<T>;
  /** Lets `work` read the records as they are at one moment, while others go on writing. */
  snapshot<T>(work: (store: Store) => Promise<T>): Promise<T>;
  /** Differs from its last value if another process has written since. */
  changeStamp(): Promise<string>;
  close(): Promise<void>;
}

/** What a database server adds to a store. Its SQL also has `store_clock()`, the time as ISO 8601 text. */
export interface Server {
  /** The database's current time: its last reported time plus the time elapsed since. */
  now(): Date;
  /** Resolves when another process may have written, after `ms` at the latest, or when `signal` aborts. */
  nextChange(ms: number, signal?: AbortSignal): Promise<void>;
  /** Like `run`, on a connection of its own, so that it waits for no transaction. Gives up after `timeoutMs`. */
  runOnSideConnection(timeoutMs: number, sql: string, ...values: SqlValue[]): Promise<number>;
  /** The password, in each spelling that must be kept out of logs. */
  secrets(): string[];
}

/** Called before a store of an older format `version` is upgraded, while nobody else can write to it. */
export type BeforeUpgrade = (old: Store, version: number) => Promise<void>;

/** Whether the database is out of reach, which is usually temporary. */
export function isOutage(error: unknown): boolean {
  return error instanceof NexusError && ["store_unreachable", "store_uncertain"].includes(error.code);
}

const queues = new Map<unknown, Promise<unknown>>();

/**
 * Queues the calls on a shared connection, so that no statement runs inside another caller's transaction.
 * Stores with the same `key` share one queue.
 */
export function serialized(store: Store, key: unknown = store): Store {
  return around(store, (work) => {
    const result = (queues.get(key) ?? Promise.resolve()).then(work);
    const leave = () => void (queues.get(key) === last && queues.delete(key));
    const last: Promise<void> = result.then(leave, leave);
    queues.set(key, last);
    return result;
  });
}

/** Wraps each of the store's methods in `call`. */
export function around(store: Store, call: <T>(work: () => Promise<T>) => Promise<T>): Store {
  return {
    ...store,
    all: (sql, ...values) => call(() => store.all(sql, ...values)),
    run: (sql, ...values) => call(() => store.run(sql, ...values)),
    transaction: (work) => call(() => store.transaction(work)),
    snapshot: (work) => call(() => store.snapshot(work)),
    changeStamp: () => call(store.changeStamp),
    close: () => call(store.close),
  };
}

export function tooNew(location: string, version: number, known: number): NexusError {
  return new NexusError(
    "store_too_new",
    `The store ${location} has version ${version}, but this DevNexus knows versions up to ${known}.`,
    "Upgrade DevNexus. The store was left as it is.",
  );
}

export async function firstRow<Row>(store: Store, sql: string, ...values: SqlValue[]): Promise<Row | undefined> {
  return (await store.all<Row>(sql, ...values))[0];
}

/** Whether the store holds any work item or run. */
export async function hasRecords(store: Store): Promise<boolean> {
  return !!await firstRow(store, "SELECT 1 WHERE EXISTS (SELECT 1 FROM items) OR EXISTS (SELECT 1 FROM runs)");
}

/** Runs a query for a `record` column, and returns the JSON in it. */
export async function records<T>(store: Store, sql: string, ...values: SqlValue[]): Promise<T[]> {
  return (await store.all<{ record: string }>(sql, ...values)).map(({ record }) => JSON.parse(record));
}

export function placeholders(values: readonly unknown[]): string {
  return values.map(() => "?").join(", ") || "NULL";
}

export function* batches<T>(list: readonly T[], size = 500): Generator<T[]> {
  for (let start = 0; start < list.length; start += size) yield list.slice(start, start + size);
}

/** `into` is a table with its columns, such as `tags (item, value)`. */
export async function insertRows(store: Store, into: string, rows: SqlValue[][]): Promise<void> {
  for (const batch of batches(rows)) {
    const tuples = Array(batch.length).fill(`(${placeholders(batch[0])})`).join(", ");
    await store.run(`INSERT INTO ${into} VALUES ${tuples}`, ...batch.flat());
  }
}

/** Reserves `count` numbers from a named counter that starts at 1, and returns the first. */
export async function takeNumbers(store: Store, counter: string, count = 1): Promise<number> {
  const [{ value }] = await store.all<{ value: number }>(
    `INSERT INTO counters (project, name, value) VALUES (?, ?, ?)
     ON CONFLICT (project, name) DO UPDATE SET value = counters.value + excluded.value RETURNING value`,
    store.project,
    counter,
    count,
  );
  return value - count + 1;
}

/** Makes sure that the counter never hands out `used` or anything below it. */
export async function skipNumbers(store: Store, counter: string, used: number): Promise<void> {
  await store.run(
    `INSERT INTO counters (project, name, value) VALUES (?, ?, ?)
     ON CONFLICT (project, name) DO UPDATE SET value = excluded.value WHERE counters.value < excluded.value`,
    store.project,
    counter,
    used,
  );
}
