import { join } from "node:path";
import { enclosingRunId, liveHolders } from "../backlog/runs/holders.ts";
import {
  backUpBeforeUpgrade,
  chosenDatabase,
  type DatabaseChoice,
  keepOnSqlite,
  movedNotesOf,
  sqliteNoteOf,
} from "../project/database.ts";
import { type Project, stateFolderOf } from "../project/project.ts";
import { connectTo, noteMove } from "../project/shared-store.ts";
import { type Workspace, workspaceOver } from "../project/workspace.ts";
import { movedAway } from "../store/postgres/driver.ts";
import { openBackup, openEmpty, openSqlite } from "../store/sqlite/driver.ts";
import { isSealed, seal, unsealServer } from "../store/sqlite/seal.ts";
import { hasRecords, type Store } from "../store/store.ts";
import { copyToFile } from "../store/transfer/backup.ts";
import { copyRecords, type RowCounts } from "../store/transfer/copy.ts";
import { NexusError } from "../system/errors.ts";
import { exists, removeIfPresent } from "../system/files/files.ts";
import { withFileLock } from "../system/files/lock.ts";
import { rename } from "../system/files/rename.ts";
import { type Host, timestamp } from "../system/host.ts";

export interface Transfer {
  from: string;
  to: string;
  /** By table. Each was read back and found equal. */
  rows: RowCounts;
}

/** Writes the records as they are at one moment to a new SQLite file, whichever engine holds them. */
export async function backUpStore({ store }: Workspace, path: string): Promise<Transfer> {
  if (exists(path)) throw new NexusError("file_exists", `${path} already exists.`, "Give another path.");
  const rows = await store.snapshot((source) => copyToFile(source, path));
  return { from: store.location, to: path, rows };
}

function using<S extends Store, T>(store: S, work: (store: S) => Promise<T>): Promise<T> {
  return work(store).finally(() => store.close());
}

export interface MigrationRequest {
  to: "postgres" | "sqlite";
  /** A backup to take the records from, in place of the other engine. */
  from?: string;
  homePath?: string;
}

export interface Migration extends Transfer {
  /** Where the SQLite file that was in the way has gone. */
  setAside: string | null;
  /** A file to commit, so that no clone starts a SQLite store of its own. */
  note: string | null;
}

/** Moves a project's records to the other engine. The source is kept, and takes no more writes. */
export function migrateStore(host: Host, project: Project, request: MigrationRequest): Promise<Migration> {
  if (enclosingRunId({ host, project })) {
    throw new NexusError("inside_run", "An agent may not move the store.", "Leave it to a person.");
  }
  if (request.from && !exists(request.from)) {
    throw new NexusError("file_not_found", `${request.from} does not exist.`, "Give a file that `store backup` wrote.");
  }
  const stateFolder = stateFolderOf(project.root);
  const move = { ...request, host, project, file: join(stateFolder, "state.db") };
  return withFileLock(join(stateFolder, "migrate.lock"), () => (request.to === "postgres" ? toServer : toFile)(move));
}

type Move = MigrationRequest & { host: Host; project: Project; file: string };

/** The server's transaction is idle while the SQLite side of a copy works, which can take minutes. */
const WHILE_COPYING = { allowsMoved: true, frozenAfterMs: 600_000 };

async function databaseOf({ host, homePath }: Move): Promise<DatabaseChoice> {
  const database = await chosenDatabase(host, homePath);
  if (database) return database;
  const hint = "Set DEV_NEXUS_DATABASE_URL, or databaseUrl in the home's config.";
  throw new NexusError("no_database", "This host names no PostgreSQL database.", hint);
}

async function refuseLiveRuns({ host, project }: Move, store: Store): Promise<void> {
  const ids = (await liveHolders(workspaceOver(host, project, store))).map(({ lock }) => lock.runId);
  if (ids.length === 0) return;
  const hint = "Wait for the end, or end it with: dev-nexus automation stop";
  throw new NexusError("run_active", `The store cannot move while a run is under way: ${ids.join(", ")}.`, hint);
}

async function toServer(move: Move): Promise<Migration> {
  const { host, project, file, from } = move;
  const database = await databaseOf(move);
  const notes = movedNotesOf(project);

  /** `own` is this checkout's store, in which nobody else can write until it is sealed. */
  async function send(source: Store, own: Store): Promise<Migration> {
    const target = (await connectTo(host, project, database, { creates: true, ...WHILE_COPYING }))!;
    const rows = await using(target, () =>
      target.transaction(async (target) => {
        if (await hasRecords(target) && !await isSealed(target)) {
          throw new NexusError(
            "store_not_empty",
            `${target.location} already has records of the project ${project.id}.`,
            "Nothing was changed. To add this checkout's items to them, use `work-item export` and `work-item import`.",
          );
        }
        await unsealServer(target);
        return copyRecords(source, target);
      }));
    if (exists(file)) await seal(own, host.hostname());
    notes.forEach((path) => noteMove(path, project));
    removeIfPresent(sqliteNoteOf(project));
    return { from: source.location, to: target.location, rows, setAside: null, note: notes[1] };
  }

  const own = exists(file)
    ? await openSqlite(file, { beforeUpgrade: backUpBeforeUpgrade(host, project) })
    : openEmpty(file);
  return using(own, () =>
    own[exists(file) ? "transaction" : "snapshot"](async (own) => {
      await refuseLiveRuns(move, own);
      if (from) return using(await openBackup(from), (backup) => backup.snapshot((backup) => send(backup, own)));
      if (!notes.some(exists) && !await isSealed(own)) return send(own, own);
      const hint = "Nothing was changed. To fill a new database, give a backup with --from.";
      throw new NexusError("store_moved", `${project.name} has already moved to PostgreSQL.`, hint);
    }));
}

async function toFile(move: Move): Promise<Migration> {
  const { host, project, file, from } = move;
  const setAside = exists(file) ? `${file}.until-${timestamp(host).replace(/[-:.]/g, "")}` : null;
  // A waiting loop may have the old file open, and must not go on writing there. The file may be damaged.
  const retire = () =>
    openSqlite(file, { keepsFormat: true }).then((old) =>
      using(old, () => old.transaction((old) => refuseLiveRuns(move, old).then(() => seal(old, host.hostname()))))
    ).catch(unlessDamaged);
  const receive = async (source: Store): Promise<Migration> => {
    const rows = await copyToFile(source, file, {
      async makeRoom() {
        if (setAside) await retire();
        // The write-ahead files belong to the old store, and would damage the new one.
        for (const suffix of ["", "-wal", "-shm"]) {
          if (exists(file + suffix)) rename(file + suffix, (setAside ?? `${file}.stray`) + suffix);
        }
      },
    });
    return { from: source.location, to: file, rows, setAside, note: null };
  };

  let migration: Migration;
  if (from) {
    migration = await using(await openBackup(from), (backup) => backup.snapshot(receive));
  } else {
    const source = await connectTo(host, project, await databaseOf(move), { creates: false, ...WHILE_COPYING });
    if (!source) {
      const message = `The database has no project with the id ${project.id}.`;
      throw new NexusError("store_missing", message, "Check the URL, and the project's id.");
    }
    migration = await using(source, () =>
      source.transaction(async (locked) => {
        // If this checkout still has its note of the move, an earlier attempt at this migration was interrupted.
        const resumes = source.movedTo === host.hostname() && exists(movedNotesOf(project)[0]);
        if (await isSealed(locked) && !resumes) throw movedAway(source.location, source.movedTo ?? "another host");
        await refuseLiveRuns(move, locked);
        await seal(locked, host.hostname());
        return receive(locked);
      }));
  }
  keepOnSqlite(project);
  for (const path of movedNotesOf(project).reverse()) removeIfPresent(path);
  return migration;
}

function unlessDamaged(error: unknown): void {
  if (!(error instanceof NexusError && error.code === "store_damaged")) throw error;
}
