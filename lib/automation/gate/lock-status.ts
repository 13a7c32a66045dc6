import { allowsSeveralRuns } from "../../backlog/runs/credit.ts";
import { isLocalRun, runHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { allRunLocks, type RunLock } from "../../store/runs/locks.ts";
import { messageOf } from "../../system/errors.ts";
import { exists, removeIfPresent, writeJson } from "../../system/files/files.ts";
import { timestamp } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import { isRecord, readJson } from "../../system/text/json.ts";

// The lock is in the store. The file at `lock.path` mirrors it for DevNexus 0.1, and a lock file that 0.1 wrote is
// respected too.

export interface LockStatus {
  status: "none" | "active" | "stale" | "invalid";
  runId: string | null;
  owner: string | null;
  acquiredAt: string | null;
  expiresAt: string | null;
  /** `foreign` is a lock file that another program wrote. */
  holder: "running" | "orphaned" | "adopted" | "foreign" | null;
  /** What is wrong with an invalid lock file. */
  problem?: string;
}

const NO_LOCK: LockStatus = {
  status: "none",
  runId: null,
  owner: null,
  acquiredAt: null,
  expiresAt: null,
  holder: null,
};

export async function lockStatusOf(workspace: Workspace): Promise<LockStatus> {
  let stale: LockStatus | undefined;
  for (const { lock: { runId, owner, acquiredAt, expiresAt, kind }, state } of await runHolders(workspace)) {
    if (state !== "dead") {
      // Even if several runs are allowed, a lock file from 0.1 must block a new one.
      const foreign = allowsSeveralRuns(workspace) && await foreignLock(workspace);
      if (foreign && foreign.status !== "stale") return foreign;
      return { status: "active", runId, owner, acquiredAt, expiresAt, holder: state };
    }
    if (kind === "adopted") stale = { status: "stale", runId, owner, acquiredAt, expiresAt, holder: null };
  }
  return await foreignLock(workspace) ?? stale ?? NO_LOCK;
}

async function foreignLock({ host, project }: Workspace): Promise<LockStatus | undefined> {
  const path = project.paths.lock;
  if (!exists(path)) return;
  let file: unknown;
  try {
    file = await readJson(path, LIMITS.configBytes);
  } catch (error) {
    return exists(path) ? { ...NO_LOCK, status: "invalid", problem: messageOf(error) } : undefined;
  }
  if (isRecord(file) && file.viewOfStore) return;
  if (!isRecord(file) || typeof file.runId !== "string" || isNaN(Date.parse(String(file.expiresAt)))) {
    return { ...NO_LOCK, status: "invalid", problem: `${path} lacks a runId or an expiresAt.` };
  }
  const text = (value: unknown) => typeof value === "string" ? value : null;
  const expiresAt = new Date(String(file.expiresAt)).toISOString();
  const status = expiresAt > timestamp(host) ? "active" : "stale";
  return {
    status,
    runId: file.runId,
    owner: text(file.owner),
    acquiredAt: text(file.acquiredAt),
    expiresAt,
    holder: "foreign",
  };
}

export function writeLockFile({ project }: Workspace, { runId, owner, acquiredAt, expiresAt }: RunLock): void {
  writeJson(project.paths.lock, { runId, owner, acquiredAt, expiresAt, viewOfStore: true });
}

/** Call it once a run's lock is deleted. The file then shows another run of this checkout, if there is one. */
export async function removeLockFile(workspace: Workspace): Promise<void> {
  if (await foreignLock(workspace)) return;
  const other = (await allRunLocks(workspace.store)).find((lock) => isLocalRun(workspace, lock));
  if (other) writeLockFile(workspace, other);
  else removeIfPresent(workspace.project.paths.lock);
}
