import { join } from "node:path";
import { runVariable } from "../../project/database.ts";
import type { Workspace } from "../../project/workspace.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { allRunLocks, type RunLock } from "../../store/runs/locks.ts";
import { exists } from "../../system/files/files.ts";
import { isFileLocked } from "../../system/files/lock.ts";
import { timestamp } from "../../system/host.ts";

export interface RunHolder {
  lock: RunLock;
  /** `orphaned`: the launcher is gone, but its agent lives. `dead`: the run is over, but not yet closed. */
  state: "running" | "orphaned" | "adopted" | "dead";
}

/** A launcher locks this file while it is alive. Unlike a process id, the lock cannot be reused by mistake. */
export function launcherFile({ stateFolder }: Workspace, token: string): string {
  return join(stateFolder, "launchers", token);
}

/** Whether the run's processes and paths are this checkout's. Two machines may have the same name and folders. */
export function isLocalRun(workspace: Workspace, { checkout, kind, token }: RunLock): boolean {
  const { host, project, store } = workspace;
  if (!leasesOf(store).spanHosts) return true;
  return checkout.host === host.hostname() && checkout.root === project.root &&
    (kind === "adopted" || exists(launcherFile(workspace, token)));
}

export function whyAbandoned(workspace: Workspace, lock: RunLock): string {
  if (lock.kind === "adopted") return "the adoption expired before a result was recorded";
  return isLocalRun(workspace, lock)
    ? "its launcher died"
    : `its lease ran out, with no renewal from ${lock.checkout.host}`;
}

export async function runHolders(workspace: Workspace): Promise<RunHolder[]> {
  const { store } = workspace;
  const locks = await allRunLocks(store);
  if (locks.length === 0) return [];
  const leased = await withStates(workspace, await leasesOf(store).inForce(store));
  const lapsed = locks.filter(({ token }) => !leased.some(({ lock }) => lock.token === token));
  // A lock that is missing from the second reading has lapsed or was released. Either way its run is over.
  return [...leased, ...lapsed.map((lock) => ({ lock, state: "dead" as const }))];
}

export async function liveHolders(workspace: Workspace, runId?: string): Promise<RunHolder[]> {
  const { store } = workspace;
  const locks = await leasesOf(store).inForce(store, runId ? { run_id: runId } : undefined);
  return (await withStates(workspace, locks)).filter(({ state }) => state !== "dead");
}

function withStates(workspace: Workspace, locks: RunLock[]): Promise<RunHolder[]> {
  locks.sort((a, b) => a.runSeq - b.runSeq);
  return Promise.all(locks.map(async (lock) => ({ lock, state: await stateOf(workspace, lock) })));
}

/** The lock must be in force. Nothing more can be known of another host's run, so it counts as running. */
async function stateOf(workspace: Workspace, lock: RunLock): Promise<RunHolder["state"]> {
  if (lock.kind === "adopted") return lock.expiresAt > timestamp(workspace.host) ? "adopted" : "dead";
  if (!isLocalRun(workspace, lock) || isFileLocked(launcherFile(workspace, lock.token))) return "running";
  if (!lock.agent) return "dead";
  const { isLeaderAlive } = await import("../../system/processes/tree.ts");
  return await isLeaderAlive(workspace.host, lock.agent) ? "orphaned" : "dead";
}

/** The run of this project that the calling process was started in, if any. */
export function enclosingRunId({ host, project }: Pick<Workspace, "host" | "project">): string | undefined {
  return runVariable(host, project, "RUN_ID");
}
