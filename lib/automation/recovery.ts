import { join } from "node:path";
import { launcherFile, type RunHolder, runHolders } from "../backlog/run-holders.ts";
import type { Workspace } from "../project/workspace.ts";
import type { RunLock } from "../store/run-locks.ts";
import { runAt } from "../store/runs.ts";
import { sealLog } from "../system/capped-log.ts";
import { withFileLock } from "../system/file-lock.ts";
import { removeIfPresent } from "../system/files.ts";
import { timestamp } from "../system/host.ts";
import { endProcessTree } from "../system/process-tree.ts";
import { emptyReport, readReport, type Report } from "./agent-result.ts";
import { finishRun, type Outcome } from "./run-finish.ts";
import { runFilesOf } from "./run-start.ts";

/** An interrupted run is skipped, whatever its agent had reported by then. The report is kept. */
export function interrupted(cause: string, report?: Report | Error): Outcome {
  const said = report instanceof Error ? undefined : report;
  const summary = `Interrupted: ${cause}.${said ? ` The agent had reported ${said.status}: ${said.summary}` : ""}`;
  return { ...emptyReport("skipped", summary), ...said, status: "skipped", summary, reason: "interrupted" };
}

export function causeOfDeath({ kind }: RunLock): string {
  return kind === "adopted" ? "the adoption expired before a result was recorded" : "its launcher died";
}

/** Closes the runs that nobody will finish. An orphaned agent may work on, but not past its timeout. */
export function recoverRuns(workspace: Workspace): Promise<void> {
  const now = timestamp(workspace.host);
  const isOver = ({ state, lock }: RunHolder) =>
    state === "dead" || (state === "orphaned" && (lock.deadline ?? now) < now);
  return abandonRuns(workspace, isOver, causeOfDeath);
}

/** Ends what is left of the chosen runs, and records them as interrupted. */
export async function abandonRuns(
  workspace: Workspace,
  isChosen: (holder: RunHolder) => boolean,
  causeOf: (lock: RunLock) => string,
): Promise<void> {
  const { host, project, store, stateFolder } = workspace;
  const chosen = async () => (await runHolders(workspace)).filter(isChosen);
  if ((await chosen()).length === 0) return;
  await withFileLock(join(stateFolder, "recovery.lock"), async () => {
    for (const { lock } of await chosen()) {
      if (lock.agent) await endProcessTree(host, lock.agent);
      const { logPath } = (await runAt(store, lock.runSeq))!.run;
      if (logPath) sealLog(join(project.root, logPath));
      // Without an agent on record, a result file can only be an earlier run's.
      const report = lock.agent
        ? await readReport(runFilesOf(project, lock.runId).resultFile, timestamp(host))
        : undefined;
      await finishRun(workspace, lock, interrupted(causeOf(lock), report), { watched: false });
      removeIfPresent(launcherFile(workspace, lock.token));
    }
  });
}
