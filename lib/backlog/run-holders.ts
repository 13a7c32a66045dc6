import { join } from "node:path";
import type { Workspace } from "../project/workspace.ts";
import { allRunLocks, type RunLock } from "../store/run-locks.ts";
import { isFileLocked } from "../system/file-lock.ts";
import { timestamp } from "../system/host.ts";
import { realPath } from "../system/paths.ts";
import { isLeaderAlive } from "../system/process-tree.ts";

export interface RunHolder {
  lock: RunLock;
  /** `orphaned`: the launcher is gone, but its agent lives. `dead`: the run is over, but not yet closed. */
  state: "running" | "orphaned" | "adopted" | "dead";
}

/** A launcher holds a kernel lock on this file for as long as it lives, which no reused process id can fake. */
export function launcherFile({ stateFolder }: Workspace, token: string): string {
  return join(stateFolder, "launchers", token);
}

export async function runHolders(workspace: Workspace): Promise<RunHolder[]> {
  const locks = await allRunLocks(workspace.store);
  return Promise.all(locks.map(async (lock) => ({ lock, state: await stateOf(workspace, lock) })));
}

export async function liveHolders(workspace: Workspace): Promise<RunHolder[]> {
  return (await runHolders(workspace)).filter(({ state }) => state !== "dead");
}

async function stateOf(workspace: Workspace, lock: RunLock): Promise<RunHolder["state"]> {
  if (lock.kind === "adopted") return lock.expiresAt > timestamp(workspace.host) ? "adopted" : "dead";
  if (isFileLocked(launcherFile(workspace, lock.token))) return "running";
  return lock.agent && await isLeaderAlive(workspace.host, lock.agent) ? "orphaned" : "dead";
}

/** The run of this project that the calling process was started in, if any. */
export function enclosingRunId({ host, project }: Pick<Workspace, "host" | "project">): string | undefined {
  const { DEV_NEXUS_RUN_ID: runId, DEV_NEXUS_PROJECT_ROOT: root } = host.env;
  return runId && (!root || realPath(root) === project.root) ? runId : undefined;
}
