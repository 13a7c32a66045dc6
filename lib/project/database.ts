import { join, resolve } from "node:path";
import type { BeforeUpgrade } from "../store/store.ts";
import { NexusError } from "../system/errors.ts";
import { exists, readText, writeJson } from "../system/files/files.ts";
import { realPath } from "../system/files/paths.ts";
import { type Host, timestamp, userHome } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import { type Project, stateFolderOf, SUPPORT_FOLDER } from "./project.ts";

// Finds out which database holds a project. Every command does this, so it must be quick for a project on SQLite.

export const HOME_FILE = "dev-nexus.home.json";

export function homePathOf(host: Host, given?: string): string {
  return resolve(host.cwd, given ?? (host.env.DEV_NEXUS_HOME || join(userHome(host), ".dev-nexus")));
}

export interface DatabaseChoice {
  url: string;
  /** Where the URL was found, for messages. */
  source: string;
}

/** The database that the environment or the home names, if any. A project's config cannot choose one. */
export async function chosenDatabase(host: Host, homePath?: string): Promise<DatabaseChoice | undefined> {
  const url = host.env.DEV_NEXUS_DATABASE_URL;
  if (url) return { url, source: "DEV_NEXUS_DATABASE_URL" };
  const source = join(homePathOf(host, homePath), HOME_FILE);
  if (!mentionsDatabase(source)) return;
  const { databaseUrl } = (await (await import("./home.ts")).loadHome(host, homePath)).config;
  return databaseUrl === undefined ? undefined : { url: String(databaseUrl), source };
}

function mentionsDatabase(path: string): boolean {
  try {
    return exists(path) && readText(path, LIMITS.configBytes).includes('"database');
  } catch {
    // An unreadable home is not an error: `refuseIfMoved` still protects a project that has moved.
    return false;
  }
}

/** The files that say that the project is in PostgreSQL: this checkout's own, and one that can be committed. */
export function movedNotesOf({ root }: Project, stateFolder = stateFolderOf(root)): [own: string, shared: string] {
  return [join(stateFolder, "postgres.local.json"), join(root, SUPPORT_FOLDER, "postgres.json")];
}

/** The file that keeps this checkout on SQLite, though the host names a database for its other projects. */
export function sqliteNoteOf({ root }: Project): string {
  return join(stateFolderOf(root), "sqlite.local.json");
}

export function keepOnSqlite(project: Project): void {
  writeJson(sqliteNoteOf(project), { projectId: project.id, store: "sqlite" });
}

export function isKeptOnSqlite(project: Project): boolean {
  return exists(sqliteNoteOf(project)) && !movedNotesOf(project).some(exists);
}

export function refuseIfMoved(project: Project, stateFolder: string): void {
  const notes = movedNotesOf(project, stateFolder).filter(exists);
  if (notes.length === 0) return;
  throw new NexusError(
    "store_moved",
    `${project.name} keeps its records in PostgreSQL, but this host names no database.`,
    `Set DEV_NEXUS_DATABASE_URL, or databaseUrl in the home's config. The move is noted in ${notes.join(" and ")}. ` +
      "To go back to SQLite, set the URL and run: dev-nexus store migrate --to sqlite",
  );
}

/** Backs up the records in their old format, to a file that the older release can restore. */
export function backUpBeforeUpgrade(host: Host, { root }: Project): BeforeUpgrade {
  return async (old, version) => {
    const path = join(stateFolderOf(root), "backups", `format-${version}-${timestamp(host).replace(/[-:.]/g, "")}.db`);
    await (await import("../store/transfer/backup.ts")).copyToFile(old, path, { version });
    host.warn(
      `Upgrading the store ${old.location}, which older versions of DevNexus then refuse. Its backup is ${path}`,
    );
  };
}

/** How long a run on a server lasts unless its launcher renews the lease. */
export function leaseMsOf({ automation: { lock } }: Project): number {
  return Math.max(1000, Math.min(lock.leaseMs, lock.staleAfterMs));
}

/** A DEV_NEXUS_ variable of the run that started this process, if that run belongs to this project. */
export function runVariable({ env }: Host, project: Project, name: "RUN_ID" | "RUN_FENCE"): string | undefined {
  const value = env[`DEV_NEXUS_${name}`];
  const root = env.DEV_NEXUS_PROJECT_ROOT;
  return value && (!root || realPath(root) === project.root) ? value : undefined;
}
