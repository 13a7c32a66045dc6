import { join } from "node:path";
import { isLocalRun, launcherFile, type RunHolder, runHolders } from "../backlog/run-holders.ts";
import type { Workspace } from "../project/workspace.ts";
import { reportedOutcome } from "../store/records.ts";
import type { RunLock } from "../store/run-locks.ts";
import { runAt } from "../store/runs.ts";
import { sealLog } from "../system/capped-log.ts";
import { isFileLocked, withFileLock } from "../system/file-lock.ts";
import { removeIfPresent } from "../system/files.ts";
import { timestamp } from "../system/host.ts";
import { endProcessTree } from "../system/process-tree.ts";
import { emptyReport, readReport, type Report } from "./agent-result.ts";
import { dropLooseEnd, looseEnds } from "./loose-ends.ts";
import { finishRun, type Outcome } from "./run-finish.ts";
import { storeResult } from "./run-settle.ts";
import { runFilesOf } from "./run-start.ts";

/** An interrupted run is skipped, whatever its agent had reported by then. The report is kept. */
export function interrupted(cause: string, report?: Report | Error): Outcome {
  const said = report instanceof Error ? undefined : report;
  const summary = `Interrupted: ${cause}.${said ? ` The agent had reported ${said.status}: ${said.summary}` : ""}`;
  const overruledReport = said ? reportedOutcome(said) : null;
  return {
    ...emptyReport("skipped", summary),
    ...said,
    status: "skipped",
    summary,
    reason: "interrupted",
    overruledReport,
  };
}

export function causeOfDeath(workspace: Workspace, lock: RunLock): string {
  if (lock.kind === "adopted") return "the adoption expired before a result was recorded";
  return isLocalRun(workspace, lock)
    ? "its launcher died"
    : `its lease ran out, with no word from ${lock.checkout.host}`;
}

/** Closes the runs that nobody will finish. An orphaned agent may work on, but not past its timeout or its lease. */
export async function recoverRuns(workspace: Workspace): Promise<void> {
  await tieUpLooseEnds(workspace);
  const now = timestamp(workspace.host);
  const isOver = ({ state, lock }: RunHolder) =>
    state === "dead" || (state === "orphaned" && (lock.deadline ?? now) < now);
  await abandonRuns(workspace, isOver, (lock) => causeOfDeath(workspace, lock));
}

const recoveryLock = ({ stateFolder }: Workspace) => join(stateFolder, "recovery.lock");

/** Stores the results that wait on disk, and ends the agents of runs that another host has closed. */
async function tieUpLooseEnds(workspace: Workspace): Promise<void> {
  if (!workspace.store.server) return;
  const unattended = async () =>
    (await looseEnds(workspace)).filter(({ lock }) => !isFileLocked(launcherFile(workspace, lock.token)));
  if ((await unattended()).length === 0) return;
  await withFileLock(recoveryLock(workspace), async () => {
    for (const { lock, result } of await unattended()) {
      const stored = (await runAt(workspace.store, lock.runSeq))?.run;
      // After a backup was restored, the store may never have heard of the run.
      const isKnown = stored?.id === lock.runId;
      if (isKnown && result) await storeResult(workspace, lock, result, { watched: false });
      else if (result || (isKnown && stored.status === "started")) continue;
      else await endRemains(workspace, lock, isKnown ? stored.logPath : null);
      removeIfPresent(launcherFile(workspace, lock.token));
      dropLooseEnd(workspace, lock);
    }
  });
}

async function endRemains({ host, project }: Workspace, lock: RunLock, logPath: string | null): Promise<void> {
  if (lock.agent) await endProcessTree(host, lock.agent);
  if (logPath) sealLog(join(project.root, logPath));
}

/** Ends what is left of the chosen runs, and records them as interrupted. Of another host's, it touches only records. */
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
      if (isLocal && status === "started") await endRemains(workspace, lock, logPath);
      // Without an agent on record, a result file can only be an earlier run's.
      const report = isLocal && lock.agent
        ? await readReport(runFilesOf(project, lock.runId).resultFile, timestamp(host))
        : undefined;
      await finishRun(workspace, lock, interrupted(causeOf(lock), report), { watched: false, isLocal });
      // A launcher that lives, frozen or waiting for the database, may yet have a result to store.
      const file = launcherFile(workspace, lock.token);
      if (!store.server || !isFileLocked(file)) removeIfPresent(file);
    }
  });
}
