import { join } from "node:path";
import { parseAddress } from "../store/postgres/address.ts";
import { movedAway, openPostgres, type PostgresOptions, type PostgresStore } from "../store/postgres/driver.ts";
import { leasesOf } from "../store/runs/leases.ts";
import { openEmpty, openSqlite } from "../store/sqlite/driver.ts";
import { hasRecords, type Store } from "../store/store.ts";
import { NexusError } from "../system/errors.ts";
import { exists, writeJson } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import { backUpBeforeUpgrade, type DatabaseChoice, leaseMsOf, movedNotesOf, runVariable } from "./database.ts";
import { type Project, stateFolderOf } from "./project.ts";

/** Connects to the project's schema, ignoring any local store. Returns undefined if the schema does not exist. */
export function connectTo(
  host: Host,
  project: Project,
  { url, source }: DatabaseChoice,
  options: Pick<PostgresOptions, "creates"> & Partial<PostgresOptions>,
): Promise<PostgresStore | undefined> {
  const frozenAfterMs = Math.min(Math.max(5000, Math.round(leaseMsOf(project) / 2)), 600_000);
  const beforeUpgrade = backUpBeforeUpgrade(host, project);
  return openPostgres(parseAddress(host, url, source), {
    projectId: project.id,
    frozenAfterMs,
    beforeUpgrade,
    ...options,
  });
}

export function noteMove(path: string, project: Project): void {
  writeJson(path, { projectId: project.id, store: "postgres" });
}

/** Opens the project's PostgreSQL store. It throws rather than open an empty one if the records are elsewhere. */
export async function openSharedStore(
  host: Host,
  project: Project,
  database: DatabaseChoice,
  { writes, needsStore }: { writes: boolean; needsStore: boolean },
): Promise<Store> {
  const notes = movedNotesOf(project);
  const isNoted = notes.some(exists);
  const file = join(stateFolderOf(project.root), "state.db");
  const isInFile = !exists(notes[0]) && await isInUse(file);
  const fence = fenceOf(host, project);
  const store = await connectTo(host, project, database, { creates: needsStore && !isNoted && !isInFile, fence });
  const { shown } = parseAddress(host, database.url, database.source);
  try {
    if (store?.movedTo) throw movedAway(store.location, store.movedTo);
    if (isInFile) {
      throw new NexusError(
        "store_not_migrated",
        `${database.source} names the database ${shown}, but this checkout has records of its own, in ${file}.`,
        "Move them with `dev-nexus store migrate --to postgres`. If the database already has the project and " +
          "you do not need them, move that file away.",
      );
    }
    if (!store && isNoted) {
      throw new NexusError(
        "store_missing",
        `${project.name} keeps its records in PostgreSQL, but ${shown} has no project with the id ${project.id}.`,
        `Check the URL in ${database.source}, and the project's id. To restore a backup, run ` +
          `\`dev-nexus store migrate --to postgres --from FILE\`. To start empty, delete ${
            notes.filter(exists).join(" and ")
          }.`,
      );
    }
    if (!store) return openEmpty(shown);
    if (writes) await fence?.(store);
    if (!exists(notes[0])) tryToNote(notes[0], project, { writes });
    return store;
  } catch (error) {
    await store?.close();
    throw error;
  }
}

/** Writes the note of the move. A reader ignores a failure, so that it works in a read-only checkout. */
function tryToNote(path: string, project: Project, { writes }: { writes: boolean }): void {
  try {
    noteMove(path, project);
  } catch (error) {
    if (writes) throw error;
  }
}

async function isInUse(file: string): Promise<boolean> {
  if (!exists(file)) return false;
  const store = await openSqlite(file, { keepsFormat: true });
  return await hasRecords(store).finally(() => store.close());
}

/** A process that a run started may write only while that run has its lease. The run's number is the fencing token. */
function fenceOf(host: Host, project: Project): PostgresOptions["fence"] {
  const token = runVariable(host, project, "RUN_FENCE");
  if (!token) return;
  return async (store) => {
    if ((await leasesOf(store).inForce(store, { run_seq: /^\d{1,15}$/.test(token) ? Number(token) : 0 })).length > 0) {
      return;
    }
    throw new NexusError(
      "run_ended",
      `The run ${host.env.DEV_NEXUS_RUN_ID} has ended or lost its lease, so it may change nothing more.`,
      "Nothing was changed. Stop working for it: its items may be with another run by now.",
    );
  };
}
