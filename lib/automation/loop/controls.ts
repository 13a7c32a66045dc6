import { enclosingRunId, liveHolders } from "../../backlog/runs/holders.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import { changeControl, stopRequest } from "../../store/runs/controls.ts";
import { forgetLateSpend } from "../../store/runs/late-spend.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { allRunLocks } from "../../store/runs/locks.ts";
import { lastRun } from "../../store/runs/runs.ts";
import { NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { TERM_GRACE_MS } from "../../system/processes/tree.ts";
import { sleep } from "../../system/time.ts";
import { abandonRuns, recoverRuns } from "../run/recovery.ts";

export function pause({ host, store }: Workspace, reason = "by request."): Promise<void> {
  return changeControl(store, { paused: { at: timestamp(host), reason } });
}

/** Releases the pause, and starts the counts for stall, budget and failures afresh. */
export async function resume(workspace: Workspace): Promise<void> {
  const runId = enclosingRunId(workspace);
  if (runId) {
    const message = `This is inside the run ${runId}, and an agent may not release its own brakes.`;
    throw new NexusError("inside_run", message, "Report the run as blocked, and leave it to a person.");
  }
  await recoverRuns(workspace);
  await inTransaction(workspace, async ({ store }) => {
    const underWay = (await allRunLocks(store)).map(({ runSeq }) => runSeq);
    await changeControl(store, { paused: null, resumedAfterSeq: (await lastRun(store))?.seq ?? 0, underWay });
    await forgetLateSpend(store);
  });
}

const STOP_POLL_MS = 200;
/** A store that many hosts share is asked less often. */
const SHARED_STOP_POLL_MS = 1000;
const LAUNCHER_ANSWER_MS = TERM_GRACE_MS + 7000;

/** Ends the project's runs and loops, and returns the runs' ids. A process is identified before it is signalled. */
export async function stop(workspace: Workspace): Promise<string[]> {
  const holders = await liveHolders(workspace);
  await stopRequest.put(workspace.store, crypto.randomUUID());
  const isTarget = ({ lock }: typeof holders[number]) => holders.some((each) => each.lock.token === lock.token);
  // Wait for each live launcher to end its own agent. A frozen launcher will not.
  for (const until = performance.now() + LAUNCHER_ANSWER_MS; performance.now() < until; await sleep(50)) {
    if (!(await liveHolders(workspace)).some((each) => each.state === "running" && isTarget(each))) break;
  }
  await abandonRuns(workspace, isTarget, () => "it was stopped");
  await recoverRuns(workspace);
  return holders.map(({ lock }) => lock.runId);
}

/** Runs `work` with a host whose signal also aborts when someone calls `stop`. */
export async function stoppable<T>(workspace: Workspace, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  const { host, store } = workspace;
  const seen = await stopRequest.get(store);
  const stopped = new AbortController();
  const ended = new AbortController();
  const pollMs = leasesOf(store).spanHosts ? SHARED_STOP_POLL_MS : STOP_POLL_MS;
  const watching = (async () => {
    while (true) {
      await sleep(pollMs, ended.signal);
      if (ended.signal.aborted) return;
      if (await stopRequest.get(store).catch(() => seen) !== seen) return stopped.abort();
    }
  })();
  try {
    return await work({ ...workspace, host: { ...host, signal: AbortSignal.any([host.signal, stopped.signal]) } });
  } finally {
    ended.abort();
    await watching;
  }
}
