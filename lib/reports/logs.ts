import { dirname, join } from "node:path";
import { LOG_DAYS } from "../automation/run/log-expiry.ts";
import { liveHolders } from "../backlog/runs/holders.ts";
import type { Workspace } from "../project/workspace.ts";
import { leasesOf } from "../store/runs/leases.ts";
import { findRun, lastLaunchedRun, type StoredRun } from "../store/runs/runs.ts";
import { NexusError } from "../system/errors.ts";
import { readLog } from "../system/files/capped-log.ts";
import { exists } from "../system/files/files.ts";
import { confine } from "../system/files/paths.ts";
import { sleep } from "../system/time.ts";

const FOLLOW_POLL_MS = 100;

/** Passes on the output of a run, by default the latest. With `follow`, goes on until the run ends. */
export async function readRunLog(
  workspace: Workspace,
  { runId, follow }: { runId?: string; follow?: boolean },
  take: (text: string) => void,
): Promise<{ runId: string; logFile: string }> {
  const { host, project, store } = workspace;
  const found: StoredRun | undefined = await (runId ? findRun(store, runId) : lastLaunchedRun(store));
  const hint = "See the runs with: dev-nexus automation runs";
  if (!found) {
    throw new NexusError(
      "unknown_run",
      runId ? `No run ${runId} was launched.` : "No agent has been launched yet.",
      hint,
    );
  }
  const { seq, run } = found;
  if (!run.logPath) {
    throw new NexusError("no_log", `The run ${run.id} has no log, since this program did not launch its agent.`, hint);
  }
  if (
    leasesOf(store).spanHosts && run.host &&
    (run.host !== host.hostname() || !exists(join(project.root, dirname(run.logPath))))
  ) {
    const message = `The run ${run.id} was launched from another checkout, on ${run.host}, and its log is there.`;
    throw new NexusError("other_host", message, `Run this there: dev-nexus automation logs ${run.id}`);
  }
  const logFile = confine(project.root, join(project.root, run.logPath), `The log of the run ${run.id}`);

  const decoder = new TextDecoder();
  for (let position = 0;; await sleep(FOLLOW_POLL_MS, host.signal)) {
    const isLive = (await liveHolders(workspace)).some(({ lock }) => lock.runSeq === seq);
    if (!isLive && !exists(logFile)) {
      throw new NexusError("no_log", `The log ${logFile} no longer exists. Logs are kept for ${LOG_DAYS} days.`, hint);
    }
    position = readLog(logFile, position, (bytes) => take(decoder.decode(bytes, { stream: true })));
    if (!follow || !isLive || host.signal.aborted) break;
  }
  take(decoder.decode());
  return { runId: run.id, logFile };
}
