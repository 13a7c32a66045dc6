import { leaseMsOf } from "../project/database.ts";
import type { Workspace } from "../project/workspace.ts";
import { cyclesOfRun, supersedeCycle } from "../store/cycles.ts";
import type { RunLock } from "../store/run-locks.ts";
import { replaceRun, runAt } from "../store/runs.ts";
import { isOutage } from "../store/store.ts";
import { messageOf, NexusError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { sleep } from "../system/time.ts";
import { closedCycle } from "./cycles.ts";
import { refreshLedger } from "./ledgers.ts";
import { dropLooseEnd, keepLooseEnd, type LooseEnd, looseEndFile } from "./loose-ends.ts";
import { type FinishedRun, finishRun, measureCommits, type Outcome } from "./run-finish.ts";
import type { StartedRun } from "./run-start.ts";
import { withoutSecrets } from "./secrets.ts";

const RETRY_MS = 500;

/** Stores a result in a database that may be out of reach. It is on disk first, and stays there until it is stored. */
export async function settleRun(workspace: Workspace, started: StartedRun, outcome: Outcome): Promise<FinishedRun> {
  const { host, project } = workspace;
  const { lock, snapshot } = started;
  const result = {
    outcome: { ...withoutSecrets(workspace, outcome), finishedAt: timestamp(host) },
    baseline: snapshot,
  };
  const path = looseEndFile(workspace, lock);
  try {
    keepLooseEnd(workspace, { lock, result });
  } catch (error) {
    host.warn(`The result of the run ${lock.runId} could not be kept on disk: ${messageOf(error)}`);
  }
  for (const giveUpAt = performance.now() + leaseMsOf(project);; await sleep(RETRY_MS, host.signal)) {
    try {
      return await storeResult(workspace, lock, result, { watched: true });
    } catch (error) {
      if (!isOutage(error)) throw error;
      if (!host.signal.aborted && performance.now() < giveUpAt) continue;
      throw new NexusError(
        "store_unreachable",
        `${messageOf(error)} The result of the run ${lock.runId} (${outcome.status}) waits in ${path}.`,
        "The next run or loop in this checkout stores it, once the database is back.",
      );
    }
  }
}

export async function storeResult(
  workspace: Workspace,
  lock: RunLock,
  result: NonNullable<LooseEnd["result"]>,
  { watched }: { watched: boolean },
): Promise<FinishedRun> {
  const finished = await finishRun(workspace, lock, result.outcome, { watched, isLocal: true });
  const isOvertaken = finished.run.reason === "interrupted" && result.outcome.reason !== "interrupted";
  const settled = isOvertaken ? await putRight(workspace, lock, result) : finished;
  dropLooseEnd(workspace, lock);
  return settled;
}

/** The run ended within its lease, but another host, hearing nothing, has recorded it as interrupted. */
async function putRight(
  workspace: Workspace,
  lock: RunLock,
  { outcome: reported, baseline }: NonNullable<LooseEnd["result"]>,
): Promise<FinishedRun> {
  const { checks: _, ...outcome } = reported;
  const { newCommitCount, evidence } = await measureCommits(workspace, lock, baseline, reported);
  const finished = await workspace.store.transaction(async (store) => {
    const stored = (await runAt(store, lock.runSeq))!.run;
    const progress = { workItems: stored.progress?.workItems ?? [], newCommitCount };
    const run = { ...stored, reason: null, overruledReport: null, progress, evidence, ...outcome };
    await replaceRun(store, lock.runSeq, run);
    const own = (await cyclesOfRun(store, run.id)).find(({ cycle }) => cycle.id === lock.cycleId);
    const cycle = own ? closedCycle(own.cycle, run) : null;
    if (own) await supersedeCycle(store, own.seq, cycle!);
    return { run, cycle };
  });
  await refreshLedger(workspace, "runs");
  if (finished.cycle) await refreshLedger(workspace, "cycles");
  return finished;
}
