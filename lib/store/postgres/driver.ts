import { NexusError } from "../../system/errors.ts";
import { sleep } from "../../system/time.ts";
import {
  type BeforeUpgrade,
  isOutage,
  PROJECT_KEY,
  serialized,
  type Server,
  type SqlValue,
  type Store,
  tooNew,
} from "../store.ts";
import type { Address } from "./address.ts";
import { type Answer, Connection } from "./connection.ts";
import {
  begin,
  type Header,
  POSTGRES_MIGRATIONS,
  prepareSchema,
  READ_HEADER,
  type Schema,
  schemaOf,
  takeWriteLock,
} from "./schema.ts";

/** How often a waiting process looks for changes behind a pooler, which passes on no notifications. */
const POOLED_POLL_MS = 1000;

export interface PostgresOptions {
  projectId: string;
  /** Whether to make the project's schema if there is none. */
  creates: boolean;
  /** How long a transaction may be idle before the server ends it, so that others can write. */
  frozenAfterMs: number;
  /** Runs at the start of each write, once no one else can write, and refuses it by throwing. */
  fence?(store: Store): Promise<void>;
  /** Allows writes to a project that has moved away, so that it can move back. */
  allowsMoved?: boolean;
  migrations?: readonly string[];
  beforeUpgrade?: BeforeUpgrade;
}

export interface PostgresStore extends Store {
  readonly server: Server;
  /** The host that had taken the project back into SQLite when this was opened. */
  readonly movedTo: string | null;
}

/** Opens a project's store, or gives nothing if it has none in this database. */
export async function openPostgres(address: Address, options: PostgresOptions): Promise<PostgresStore | undefined> {
  const { projectId, migrations = POSTGRES_MIGRATIONS } = options;
  const session = new Session(address, await schemaOf(projectId), { ...options, migrations });
  let header: Header | undefined;
  try {
    const connection = await session.main.get();
    const old = storeInTransaction(session.store(), (sql, values) => connection.query(sql, values));
    header = await prepareSchema(connection, session.schema, {
      ...{ projectId, location: session.location, creates: options.creates, migrations },
      beforeUpgrade: async (version) => await options.beforeUpgrade?.(old, version),
    });
  } finally {
    if (!header) await session.close();
  }
  if (!header) return;
  session.setClock(header.now);
  return { ...serialized(session.store()), server: session.server, movedTo: header.movedTo };
}

export function movedAway(location: string, host: string): NexusError {
  return new NexusError(
    "store_moved",
    `The project has moved from ${location} to SQLite on ${host}.`,
    "Nothing was changed. Work there, or move it back from there with: dev-nexus store migrate --to postgres",
  );
}

/** A connection that is made when first needed, and again after it has broken. */
class LazyConnection {
  #current?: Promise<Connection>;

  constructor(private connect: (timeoutMs?: number) => Promise<Connection>) {}

  get(timeoutMs?: number): Promise<Connection> {
    const again = () => this.connect(timeoutMs);
    return this.#current = this.#current?.then((known) => known.isBroken ? again() : known, again) ?? again();
  }

  async close(): Promise<void> {
    await this.#current?.then((connection) => connection.close(), () => {});
  }
}

class Session {
  readonly location: string;
  readonly main = new LazyConnection(() => this.#connect());
  readonly #side = new LazyConnection((timeoutMs) => this.#connect(timeoutMs));
  /** Distinguishes our own notifications from those of other processes. */
  readonly #name = crypto.randomUUID();
  readonly #listening = new WeakSet<Connection>();
  readonly #sleepers = new Set<AbortController>();
  readonly #begin: string;
  #longestSleepMs = Infinity;
  #ownWrites = 0;
  #clockOffset = 0;
  #isClosed = false;

  constructor(
    private address: Address,
    readonly schema: Schema,
    private options: PostgresOptions & { migrations: readonly string[] },
  ) {
    this.location = `${address.shown} (schema ${schema.name})`;
    this.#begin = begin(schema, options.frozenAfterMs);
  }

  readonly server: Server = {
    now: () => new Date(performance.now() + this.#clockOffset),
    secrets: () => this.address.secrets(),
    runOnSideConnection: async (timeoutMs, sql, ...values) =>
      (await (await this.#side.get(timeoutMs)).queryAlone(this.#begin, sql, values, timeoutMs)).rowCount ?? 0,
    nextChange: async (ms, signal) => {
      const woken = new AbortController();
      const wake = () => woken.abort();
      this.#sleepers.add(woken);
      signal?.addEventListener("abort", wake);
      if (!signal?.aborted) await sleep(Math.min(ms, this.#longestSleepMs), woken.signal);
      signal?.removeEventListener("abort", wake);
      this.#sleepers.delete(woken);
    },
  };

  setClock(now: string): void {
    this.#clockOffset = Date.parse(now) - performance.now();
  }

  async #connect(timeoutMs?: number): Promise<Connection> {
    if (this.#isClosed) throw new Error(`The store ${this.location} is closed.`);
    return await Connection.open(this.address, timeoutMs);
  }

  /** Retries `work` once, since the connection may have broken while idle. `work` must be safe to repeat. */
  async #withReconnect<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.main.get();
    try {
      return await work(connection);
    } catch (error) {
      if (!isOutage(error)) throw error;
      return work(await this.main.get());
    }
  }

  store(): Store {
    const outer: Store = {
      project: PROJECT_KEY,
      location: this.location,
      server: this.server,
      all: <Row>(sql: string, ...values: SqlValue[]) =>
        isQuery(sql)
          ? this.#withReconnect(async (connection) => (await connection.queryAlone<Row>(this.#begin, sql, values)).rows)
          : outer.transaction((store) => store.all<Row>(sql, ...values)),
      run: (sql, ...values) => outer.transaction((store) => store.run(sql, ...values)),
      transaction: (work) => this.#transact(outer, work),
      snapshot: (work) => this.#snapshot(outer, work),
      changeStamp: () => this.#withReconnect((connection) => this.#changeStamp(connection)),
      close: () => this.close(),
    };
    return outer;
  }

  /** A caller that asks for the stamp is watching for changes, so from then on the connection listens for them. */
  async #changeStamp(connection: Connection): Promise<string> {
    if (!connection.ownsSession) this.#longestSleepMs = POOLED_POLL_MS;
    else if (!this.#listening.has(connection)) {
      this.#listening.add(connection);
      connection.onNotification((from) => from !== this.#name && this.#sleepers.forEach((each) => each.abort()));
      await connection.script(`LISTEN ${this.schema.name}`);
    }
    const { rows: [{ revision, now }] } = await connection.queryAlone<{ revision: number; now: string }>(
      this.#begin,
      "SELECT revision, store_clock() AS now FROM store",
    );
    this.setClock(now);
    return String(revision - this.#ownWrites);
  }

  async #transact<T>(outer: Store, work: (store: Store) => Promise<T>): Promise<T> {
    const { fence, allowsMoved, migrations } = this.options;
    let connection: Connection | undefined;
    let hasWritten = false;
    let result: T;
    try {
      // The header is read after the lock is taken, so it is current.
      const { rows: [header] } = await this.#withReconnect((fresh) =>
        (connection = fresh).script<Header>(`${this.#begin}; ${takeWriteLock(this.schema)}; ${READ_HEADER}`)
      );
      this.setClock(header.now);
      if (header.movedTo && !allowsMoved) throw movedAway(this.location, header.movedTo);
      if (header.version > migrations.length) throw tooNew(this.location, header.version, migrations.length);
      const inner = storeInTransaction(outer, (sql, values) => {
        hasWritten ||= !isQuery(sql);
        return connection!.query(sql, values);
      });
      await fence?.(inner);
      result = await work(inner);
    } catch (error) {
      await connection?.script("ROLLBACK").catch(() => {});
      throw error;
    }
    const wasBroken = connection!.isBroken;
    try {
      await connection!.script(hasWritten ? commitStatements(this.schema, this.#name).join("; ") : "COMMIT");
    } catch (error) {
      await connection!.script("ROLLBACK").catch(() => {});
      if (!isOutage(error) || !hasWritten || wasBroken) throw error;
      const message = `The connection to ${this.location} broke while a change was being committed.`;
      throw new NexusError(
        "store_uncertain",
        message,
        "It was stored wholly or not at all. Look before you repeat it.",
      );
    }
    if (hasWritten) this.#ownWrites++;
    return result;
  }

  async #snapshot<T>(outer: Store, work: (store: Store) => Promise<T>): Promise<T> {
    const connection = await this.#withReconnect(async (connection) => {
      await connection.script(
        begin(this.schema, 0, "REPEATABLE READ READ ONLY"),
      );
      return connection;
    });
    try {
      return await work(storeInTransaction(outer, (sql, values) => connection.query(sql, values)));
    } finally {
      await connection.script("ROLLBACK").catch(() => {});
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.main.close(), this.#side.close()]);
  }
}

/** The statements that end a transaction in which `writer` has changed something. */
export function commitStatements({ name }: Schema, writer: string): string[] {
  return ["UPDATE store SET revision = revision + 1", `NOTIFY ${name}, '${writer}'`, "COMMIT"];
}

const isQuery = (sql: string) => /^\s*SELECT\b/.test(sql);

function storeInTransaction(outer: Store, query: (sql: string, values: SqlValue[]) => Promise<Answer<unknown>>): Store {
  const inner: Store = {
    ...outer,
    all: async <Row>(sql: string, ...values: SqlValue[]) => (await query(sql, values)).rows as Row[],
    run: async (sql, ...values) => (await query(sql, values)).rowCount ?? 0,
    transaction: (work) => work(inner),
    snapshot: (work) => work(inner),
  };
  return inner;
}
