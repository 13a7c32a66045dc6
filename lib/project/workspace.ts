import { join, resolve } from "node:path";
import { clockOf } from "../store/engine.ts";
import { catchUpWithLegacyFiles, hasLegacyFiles, type LegacyFiles } from "../store/legacy/files.ts";
import { openEmpty, openSqlite } from "../store/sqlite/driver.ts";
import type { Store } from "../store/store.ts";
import { exists } from "../system/files/files.ts";
import { portableRelative } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";
import { backUpBeforeUpgrade, chosenDatabase, homePathOf, isKeptOnSqlite, refuseIfMoved } from "./database.ts";
import { type Project, stateFolderOf, SUPPORT_FOLDER } from "./project.ts";

/** A project with its store open: what nearly every operation works on. */
export interface Workspace {
  host: Host;
  project: Project;
  store: Store;
  /** This machine's folder for the project's state. */
  stateFolder: string;
  /** The home that the command was given, if it is not the usual one. */
  homePath?: string;
}

export interface Access {
  writes: boolean;
  /** The home whose config may name a database, if not the usual one. */
  homePath?: string;
}

/** Opens the project's store. Only a caller that `writes` makes one, unless 0.1's files wait to be imported. */
export async function openWorkspace(host: Host, project: Project, { writes, homePath }: Access): Promise<Workspace> {
  const stateFolder = stateFolderOf(project.root);
  const path = join(stateFolder, "state.db");
  const legacy = legacyFilesOf(project);
  const database = await chosenDatabase(host, homePath);
  if (!database) refuseIfMoved(project, stateFolder);
  const shared = database && !isKeptOnSqlite(project)
    ? await (await import("./shared-store.ts"))
      .openSharedStore(host, project, database, { writes, needsStore: writes || hasLegacyFiles(legacy) })
    : undefined;
  // Pass the home on, so that a launched agent finds the same database.
  if (shared && homePath) host = { ...host, env: { ...host.env, DEV_NEXUS_HOME: homePathOf(host, homePath) } };
  if (!shared && !writes && !exists(path) && !hasLegacyFiles(legacy)) {
    return { host, project, store: openEmpty(path), stateFolder };
  }
  const workspace = workspaceOver(
    host,
    project,
    shared ?? await openSqlite(path, { beforeUpgrade: backUpBeforeUpgrade(host, project) }),
    stateFolder,
  );
  try {
    await catchUpWithLegacyFiles(workspace.host, workspace.store, legacy);
  } catch (error) {
    await workspace.store.close();
    throw error;
  }
  return workspace;
}

export function workspaceOver(
  host: Host,
  project: Project,
  store: Store,
  stateFolder = stateFolderOf(project.root),
): Workspace {
  return { host: { ...host, now: clockOf(store, host.now) }, project, store, stateFolder };
}

export async function withWorkspace<T>(
  host: Host,
  project: Project,
  access: Access,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const workspace = await openWorkspace(host, project, access);
  try {
    return await work(workspace);
  } finally {
    await workspace.store.close();
  }
}

export function inTransaction<T>(workspace: Workspace, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  return workspace.store.transaction((store) => work({ ...workspace, store }));
}

export function legacyFilesOf({ root, components, primary, paths }: Project): LegacyFiles {
  const fromRoot = (path: string) => portableRelative(root, resolve(root, path.replaceAll("\\", "/")));
  const owners = new Map<string, string>();
  // The primary comes first, so that a file which several components shared goes to it.
  for (const { id, workTracking } of [primary, ...components]) {
    if (workTracking?.provider !== "local") continue;
    const path = fromRoot(workTracking.storePath ?? `${SUPPORT_FOLDER}/work-items.json`);
    if (!owners.has(path)) owners.set(path, id);
  }
  return {
    root,
    itemFiles: [...owners].map(([path, componentId]) => ({ path, componentId })),
    runLedger: fromRoot(paths.runLedger),
    cycleLedger: fromRoot(paths.cycleLedger),
  };
}
