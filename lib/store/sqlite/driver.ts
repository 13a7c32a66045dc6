import { dirname, join } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { messageOf, NexusError } from "../../system/errors.ts";
import { exists, makeFolder, removeIfPresent, statOrNull } from "../../system/files/files.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { rename } from "../../system/files/rename.ts";
import { traitsOf } from "../../system/platform.ts";
import { FORMAT_1_GUARDS, MIGRATIONS } from "../migrations.ts";
import { type BeforeUpgrade, PROJECT_KEY, serialized, type SqlValue, type Store, tooNew } from "../store.ts";
import { isSealed, seal, SEALED } from "./seal.ts";

/** "DNex", in the file's header, so that another program's database is never taken for ours. */
const APPLICATION_ID = 0x444e6578;
const BUSY_TIMEOUT_MS = 60_000;
const CACHED_STATEMENTS = 200;
const READ_ONLY = /readonly database|unable to open database/;

export interface SqliteOptions {
  migrations?: readonly string[];
  beforeUpgrade?: BeforeUpgrade;
  /** Leaves a file of an older format as it is. Only its version 1 tables may then be used. */
  keepsFormat?: boolean;
}

/** Opens the store at `path`, making it if need be, and upgrades it if its format is older. */
export async function openSqlite(path: string, options: SqliteOptions = {}): Promise<Store> {
  const { migrations = MIGRATIONS, beforeUpgrade, keepsFormat } = options;
  let store: Store | undefined;
  try {
    if (!exists(path)) await create(path, migrations);
    // SQLite would take an emptied file for a new database.
    if (statOrNull(path)?.size === 0) throw damaged(path, "the file is empty");
    const database = connect(path);
    store = storeOver(database, path, { newestVersion: migrations.length });
    if (await pragma(store, "application_id") !== APPLICATION_ID) throw damaged(path, "it is not a DevNexus store");
    if (await versionOf(store, migrations.length) === migrations.length || keepsFormat) return store;
    if (await isSealed(store)) return await upgradedCopyOf(store);
    try {
      await store.transaction(async (old) => {
        // Another process may have upgraded it while this one waited for the lock.
        const version = await versionOf(old, migrations.length);
        if (version === migrations.length) return;
        // This write fails if the file is read-only, and then no backup is needed.
        await old.run(`PRAGMA user_version = ${migrations.length}`);
        await beforeUpgrade?.(old, version);
        database.exec(migrations.slice(version).join(";"));
        if (version === 1) database.exec(FORMAT_1_GUARDS);
      });
      // A statement that was prepared before the upgrade would still return the old columns.
      return storeOver(database, path, { newestVersion: migrations.length });
    } catch (error) {
      if (!READ_ONLY.test(messageOf(error))) throw error;
      return await upgradedCopyOf(store);
    }
  } catch (error) {
    await store?.close().catch(() => {});
    throw translate(error, path);
  }
}

/** Opens a backup for reading in the current format. The file keeps its own, so that its release can still use it. */
export async function openBackup(path: string): Promise<Store> {
  const store = await openSqlite(path, { keepsFormat: true });
  return await versionOf(store, MIGRATIONS.length) === MIGRATIONS.length ? store : upgradedCopyOf(store);
}

/** Closes `old`, and returns a read-only copy of it in memory, in the current format. */
async function upgradedCopyOf(old: Store): Promise<Store> {
  try {
    const { copyRecords } = await import("../transfer/copy.ts");
    const database = new DatabaseSync(":memory:");
    const over = () => storeOver(database, old.location, { isFile: false });
    const version = await versionOf(old, MIGRATIONS.length);
    database.exec(MIGRATIONS.slice(0, version).join(";"));
    await old.snapshot((old) => copyRecords(old, over()));
    database.exec(MIGRATIONS.slice(version).join(";"));
    if (await isSealed(old)) await seal(over(), "");
    else database.exec("PRAGMA query_only = ON");
    return over();
  } finally {
    await old.close();
  }
}

async function pragma(store: Store, name: string): Promise<number> {
  return (await store.all<Record<string, number>>(`PRAGMA ${name}`))[0][name];
}

async function versionOf(store: Store, newestVersion: number): Promise<number> {
  const version = await pragma(store, "user_version");
  if (version > newestVersion) throw tooNew(store.location, version, newestVersion);
  return version;
}

/** An empty store in memory, for a project that has none yet, so that reading creates no file. */
export function openEmpty(location: string, { isWritable = false } = {}): Store {
  const database = new DatabaseSync(":memory:");
  database.exec(`${MIGRATIONS.join(";")}; PRAGMA query_only = ${isWritable ? "OFF" : "ON"}`);
  return storeOver(database, location, { isFile: false });
}

/** The first few signs of damage in a SQLite file. A database server checks its own files. */
export async function integrityFaults(store: Store): Promise<string[]> {
  const rows = exists(store.location) ? await store.all<{ quick_check: string }>("PRAGMA quick_check(3)") : [];
  return rows.map((row) => row.quick_check).filter((text) => text !== "ok");
}

/** Creates the store under a temporary name and renames it, so that it is never seen half made. */
async function create(path: string, migrations: readonly string[]): Promise<void> {
  makeFolder(dirname(path));
  await withFileLock(`${path}.lock`, () => {
    if (exists(path)) return;
    const draft = `${path}.new`;
    const discardDraft = () => ["", "-journal", "-wal", "-shm"].forEach((suffix) => removeIfPresent(draft + suffix));
    discardDraft();
    try {
      const database = new DatabaseSync(draft);
      try {
        database.exec(`
          BEGIN; PRAGMA application_id = ${APPLICATION_ID}; ${migrations.join(";")};
          PRAGMA user_version = ${migrations.length}; COMMIT; PRAGMA journal_mode = WAL`);
      } finally {
        database.close();
      }
      rename(draft, path);
    } finally {
      discardDraft();
    }
  });
}

function connect(path: string): DatabaseSync {
  const database = new DatabaseSync(path);
  try {
    database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON`);
    return database;
  } catch (error) {
    database.close();
    if (!READ_ONLY.test(messageOf(error)) || exists(`${path}-wal`)) throw error;
    return connectToCopy(path);
  }
}

/** For a read-only folder, where SQLite cannot create its WAL files. With no WAL, the main file holds every record. */
function connectToCopy(path: string): DatabaseSync {
  const folder = Deno.makeTempDirSync();
  const copy = join(folder, "state.db");
  Deno.copyFileSync(path, copy);
  if (traitsOf().hasFileModes) Deno.chmodSync(copy, 0o600);
  const database = new DatabaseSync(copy);
  database.exec("PRAGMA journal_mode = MEMORY; PRAGMA query_only = ON");
  // The open file stays readable after it is deleted.
  if (!traitsOf().pinsOpenFiles) removeIfPresent(folder, { recursive: true });
  return database;
}

function storeOver(
  database: DatabaseSync,
  location: string,
  { isFile = true, newestVersion = MIGRATIONS.length } = {},
): Store {
  const statements = new Map<string, StatementSync>();
  function execute<T>(sql: string, use: (statement: StatementSync) => T): Promise<T> {
    try {
      if (statements.size > CACHED_STATEMENTS) statements.clear();
      if (!statements.has(sql)) statements.set(sql, database.prepare(sql));
      return Promise.resolve(use(statements.get(sql)!));
    } catch (error) {
      statements.delete(sql);
      return Promise.reject(translate(error, location));
    }
  }

  const direct: Store = {
    project: PROJECT_KEY,
    location,
    all: <Row>(sql: string, ...values: SqlValue[]) => execute(sql, (statement) => statement.all(...values) as Row[]),
    run: (sql, ...values) => execute(sql, (statement) => Number(statement.run(...values).changes)),
    transaction: (work) => work(direct),
    snapshot: (work) => work(direct),
    changeStamp: async () => JSON.stringify(await direct.all("PRAGMA data_version")),
    close: () => Promise.resolve(database.close()),
  };

  async function transact<T>(begin: string, work: (store: Store) => Promise<T>): Promise<T> {
    await direct.run(begin);
    try {
      // A newer program may have upgraded the file since it was opened.
      await versionOf(direct, newestVersion);
      const result = await work(direct);
      await direct.run("COMMIT");
      return result;
    } catch (error) {
      // After a full disk SQLite has rolled back by itself, and refuses to do so twice.
      await direct.run("ROLLBACK").catch(() => {});
      throw error;
    }
  }

  // SQLite waits for a lock by blocking the thread, so two connections in one process would wait for each other.
  return serialized({
    ...direct,
    run: (sql, ...values) => transact("BEGIN IMMEDIATE", (store) => store.run(sql, ...values)),
    transaction: (work) => transact("BEGIN IMMEDIATE", work),
    snapshot: (work) => transact("BEGIN", work),
  }, isFile ? location : database);
}

function damaged(path: string, cause: string): NexusError {
  return new NexusError(
    "store_damaged",
    `The store ${path} is damaged: ${cause}.`,
    "It was left as it is. Restore it from a backup, or move it away to start with an empty store.",
  );
}

/** Deno's SQLite errors carry no result code, only the message. */
function translate(error: unknown, path: string): unknown {
  if (error instanceof NexusError || /\(os error/.test(messageOf(error))) return error;
  const cause = messageOf(error);
  if (/malformed|not a database|corrupt|unsupported file format/.test(cause)) return damaged(path, cause);
  if (/disk is full|disk I\/O error/.test(cause)) {
    const message = `The store ${path} could not be written (${cause}); the disk is probably full.`;
    return new NexusError("disk_full", message, "Nothing was changed. Free some space and try again.");
  }
  if (READ_ONLY.test(cause)) {
    const message = `The store ${path} or its folder is read-only (${cause}).`;
    return new NexusError("no_access", message, "Nothing was changed. Make both writable for this user.");
  }
  if (cause.includes(SEALED)) {
    const message = `The project's records have moved, and what was ${path} is only kept as a copy.`;
    return new NexusError(
      "store_moved",
      message,
      "Nothing was changed. Start again, with the URL set if they are in PostgreSQL.",
    );
  }
  if (/database is locked/.test(cause)) {
    const message = `Another process has held the store ${path} for over a minute.`;
    return new NexusError("store_busy", message, "Nothing was changed. End that process, or try again.");
  }
  return error;
}
