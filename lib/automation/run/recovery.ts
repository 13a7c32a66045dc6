import { join } from "node:path";
import { isLocalRun, launcherFile, type RunHolder, runHolders, whyAbandoned } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { runAt } from "../../store/runs/runs.ts";
import { sealLog } from "../../system/files/capped-log.ts";
import { removeIfPresent } from "../../system/files/files.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import { timestamp } from "../../system/host.ts";
import { endProcessTree } from "../../system/processes/tree.ts";
import { readReport } from "./agent-result.ts";
import { runFilesOf } from "./files.ts";
import { finishRun } from "./finish.ts";
import { interrupted } from "./outcome.ts";
import { deletePending, listPendingRuns } from "./pending.ts";

/** Closes the runs whose launcher is gone. An orphaned agent may continue until its timeout or its lease ends. */
export async function recoverRuns(workspace: Workspace): Promise<void> {
  await flushPending(workspace);
  const now = timestamp(workspace.host);
  const isOver = ({ state, lock }: RunHolder) =>
    state === "dead" || (state === "orphaned" && (lock.deadline ?? now) < now);
  await abandonRuns(workspace, isOver, (lock) => whyAbandoned(workspace, lock));
}

const recoveryLock = ({ stateFolder }: Workspace) => join(stateFolder, "recovery.lock");

/** Stores the pending results from disk, and ends the agents of runs that another host has closed. */
async function flushPending(workspace: Workspace): Promise<void> {
  const unattended = async () =>
    (await listPendingRuns(workspace)).filter(({ lock }) => !isFileLocked(launcherFile(workspace, lock.token)));
  if ((await unattended()).length === 0) return;
  await withFileLock(recoveryLock(workspace), async () => {
    for (const { lock, result } of await unattended()) {
      const stored = (await runAt(workspace.store, lock.runSeq))?.run;
      // After a backup was restored, the run may be missing from the store.
      const isKnown = stored?.id === lock.runId;
      if (isKnown && result) {
        await finishRun(workspace, lock, result.outcome, {
          watched: false,
          isLocal: true,
          savedSnapshot: result.baseline,
        });
      } else if (result || (isKnown && stored.status === "started")) continue;
      else await endLeftoverAgent(workspace, lock, isKnown ? stored.logPath : null);
      removeIfPresent(launcherFile(workspace, lock.token));
      deletePending(workspace, lock);
    }
  });
}

async function endLeftoverAgent({ host, project }: Workspace, lock: RunLock, logPath: string | null): Promise<void> {
  if (lock.agent) await endProcessTree(host, lock.agent);
  if (logPath) sealLog(join(project.root, logPath));
}

/** Ends the chosen runs' processes and records the runs as interrupted. Another host's run is only recorded. */
export async function abandonRuns(
  workspace: Workspace,
  isChosen: (holder: RunHolder) => boolean,
  causeOf: (lock: RunLock) => string,
): Promise<void> {
  const { host, project, store } = workspace;
  const chosen = async () => (await runHolders(workspace)).filter(isChosen);
  if ((await chosen()).length === 0) return;
  await withFileLock(recoveryLock(workspace), async () => {
    for (const { lock } of await chosen()) {
      const isLocal = isLocalRun(workspace, lock);
      const { status, logPath } = (await runAt(store, lock.runSeq))!.run;
      if (isLocal && status === "started") await endLeftoverAgent(workspace, lock, logPath);
      // Without an agent on record, a result file can only be an earlier run's.
      const report = isLocal && lock.agent
        ? await readReport(runFilesOf(project, lock.runId).resultFile, timestamp(host))
        : undefined;
      await finishRun(workspace, lock, interrupted(causeOf(lock), report), { watched: false, isLocal });
      // A launcher that is frozen or waiting for the database may still have a result to store.
      const file = launcherFile(workspace, lock.token);
      if (!leasesOf(store).spanHosts || !isFileLocked(file)) removeIfPresent(file);
    }
  });
}
