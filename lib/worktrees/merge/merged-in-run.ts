import { enclosingRunId, isLocalRun, liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { explain } from "../../system/errors.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { listWorktreeRecords, readAgain, saveRecord, type WorktreeRecord } from "../records.ts";

// An agent's shell is usually inside the worktree that it merges, and its next command would fail without the folder.
// So a worktree that is merged inside a run stays until the run ends.

/** Marks the worktree for removal at the end of the caller's run. Returns false if the caller is in no live run. */
export async function removeAtRunEnd(workspace: Workspace, record: WorktreeRecord): Promise<boolean> {
  const runId = enclosingRunId(workspace);
  if (!runId || !(await liveHolders(workspace, runId)).some(({ lock }) => isLocalRun(workspace, lock))) return false;
  await saveRecord(workspace, { ...await readAgain(workspace, record), runId, removeAfterRunId: runId });
  return true;
}

/** Undoes `removeAtRunEnd`, for a later merge with `--keep`. */
export async function keepAfterRun(workspace: Workspace, record: WorktreeRecord): Promise<void> {
  if (!record.removeAfterRunId) return;
  await saveRecord(workspace, { ...await readAgain(workspace, record), removeAfterRunId: undefined });
}

export function callerIsIn({ host }: Workspace, { worktreePath }: WorktreeRecord): boolean {
  return isInside(realPath(worktreePath), realPath(host.cwd));
}

/** Removes the worktrees that a run has merged. One that has new work, or that someone is using, stays with a warning. */
export async function removeMergedInRun(workspace: Workspace, runId: string): Promise<void> {
  const { host, project } = workspace;
  const merged = (await listWorktreeRecords(workspace)).filter(({ removeAfterRunId }) => removeAfterRunId === runId);
  if (merged.length === 0) return;
  const { removeWorktree } = await import("../remove/remove.ts");
  // The run's own claims and lock are no obstacle to a removal that is made in its name.
  const env = { ...host.env, DEV_NEXUS_RUN_ID: runId, DEV_NEXUS_PROJECT_ROOT: project.root };
  for (const record of merged) {
    if (callerIsIn(workspace, record)) {
      host.warn(
        `${record.name} stays, since you are in it. Leave it, and run: dev-nexus worktree remove ${record.name}`,
      );
      continue;
    }
    await removeWorktree({ ...workspace, host: { ...host, env } }, { name: record.id })
      .catch((error) => host.warn(`A worktree that the run ${runId} merged is still there. ${explain(error).message}`));
  }
}
