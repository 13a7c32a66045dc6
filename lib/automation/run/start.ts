import { join } from "node:path";
import { launcherFile } from "../../backlog/runs/holders.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import { type Cycle, formatRef, newRun, type Run } from "../../store/records.ts";
import { appendCycles } from "../../store/runs/cycles.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { insertRunLock, type RunLock } from "../../store/runs/locks.ts";
import { insertRun, lastRun, replaceRun } from "../../store/runs/runs.ts";
import { type RunStartSnapshot, runStartSnapshots } from "../../store/runs/start-snapshots.ts";
import { removeIfPresent } from "../../system/files/files.ts";
import { takeFileLock } from "../../system/files/lock.ts";
import { portableRelative } from "../../system/files/paths.ts";
import { timestamp } from "../../system/host.ts";
import { later } from "../../system/time.ts";
import { noteOfferedStatuses } from "../../trackers/remote/status-journal.ts";
import { expireSavesDaily, resetTrace, saveCheckouts } from "../evidence/checkout/guard.ts";
import { currentTips, repositoriesOf } from "../evidence/repositories.ts";
import { type Gate, isStillOpen } from "../gate/gate.ts";
import { guardedSettingsOf } from "./config-guard.ts";
import { cycleItem, newCycle } from "./cycles.ts";
import { runFilesOf } from "./files.ts";
import { leaseTermsOf } from "./lease.ts";
import { refreshLedger } from "./ledgers.ts";
import { expireLogsDaily } from "./log-expiry.ts";
import type { RunRequest } from "./run.ts";

interface StartRequest extends Pick<RunRequest, "runId" | "owner" | "inCycle"> {
  kind: RunLock["kind"];
  profileId: string | null;
}

export interface StartedRun {
  run: Run;
  lock: RunLock;
  cycle: Cycle | null;
  snapshot: RunStartSnapshot;
  /** Releases the file lock that shows this launcher to be alive. Call it however the run ends. */
  releaseLauncherFile(): void;
}

/** Takes the lock and records the run as started. Returns nothing if `gate` is out of date, and must be read again. */
export async function startRun(
  workspace: Workspace,
  gate: Gate,
  request: StartRequest,
): Promise<StartedRun | undefined> {
  const { host, project } = workspace;
  const { runId, owner, kind, profileId } = request;
  const { folder } = runFilesOf(project, runId);
  const pushes = project.components.some(({ publication }) => publication.push);
  if (kind === "launched" && pushes && leasesOf(workspace.store).spanHosts) {
    await (await import("./fetch-targets.ts")).fetchTargets(workspace);
  }
  await expireLogsDaily(workspace);
  await expireSavesDaily(workspace);
  const [tips, checkouts] = await Promise.all([
    currentTips(repositoriesOf(host, project)),
    saveCheckouts(workspace, runId),
  ]);
  const snapshot: RunStartSnapshot = { tips, settings: guardedSettingsOf(project), checkouts };
  const token = crypto.randomUUID();
  const launcherLock = kind === "launched" ? await takeFileLock(launcherFile(workspace, token)) : undefined;
  const releaseLauncherFile = () => {
    launcherLock?.close();
    removeIfPresent(launcherFile(workspace, token));
  };

  let started: StartedRun | undefined;
  try {
    started = await inTransaction(workspace, async (workspace) => {
      const { store } = workspace;
      if (!await isStillOpen(workspace, gate, runId)) return;

      const run = { ...blankRun(workspace, runId, "started"), launched: true, profileId };
      const runSeq = await insertRun(store, run);
      if (kind === "launched") {
        // A run id may be used again, and the earlier log must stay.
        run.logPath = portableRelative(project.root, join(folder, `output-${runSeq}.log`));
        await replaceRun(store, runSeq, run);
      }
      const cycle = request.inCycle ? dispatchedCycle(workspace, gate, runId) : null;
      if (cycle) await appendCycles(store, [cycle]);
      const times = { acquiredAt: run.startedAt, expiresAt: later(run.startedAt, leaseTermsOf(workspace, kind).ms) };
      const lock = {
        token,
        runId,
        runSeq,
        owner,
        checkout: { host: run.host!, root: project.root },
        kind,
        ...times,
        agent: null,
        deadline: null,
        cycleId: cycle?.id ?? null,
        heldComponentIds: gate.baselineFailures?.map(({ componentId }) => componentId),
        ...gate.activeRuns &&
          { isShared: true, firstOffered: formatRef(gate.work.items[0]), ceilingUsd: gate.ceilingUsd ?? undefined },
      };
      await insertRunLock(store, lock);
      await runStartSnapshots.put(store, token, snapshot);
      resetTrace(workspace, runId);
      await noteOfferedStatuses(workspace, gate.work.items, lock.acquiredAt);
      return { run, lock, cycle, snapshot, releaseLauncherFile };
    });
    return started;
  } finally {
    if (!started) releaseLauncherFile();
    else if (started.cycle) await refreshLedger(workspace, "cycles");
  }
}

function dispatchedCycle(workspace: Workspace, { work: { items } }: Gate, runId: string): Cycle {
  return newCycle(workspace, {
    status: "dispatched",
    runId,
    summary: `The run ${runId} is under way.`,
    eligibleWorkItemCount: items.length,
    workItems: items.map((item) => cycleItem(item, "eligible")),
  });
}

function blankRun({ host, project }: Workspace, id: string, status: Run["status"]): Run {
  const { id: componentId, sourceRoot } = project.primary;
  const targetId = project.automation.target.id;
  const place = { componentId, host: host.hostname(), sourceRoot };
  return newRun({ id, projectId: project.id, targetId, ...place, status, startedAt: timestamp(host) });
}

/** Records that the gate allowed no run. A held lock and disabled automation leave no record. */
export async function recordRefusedRun(
  workspace: Workspace,
  gate: Gate,
  runId: string,
  { named }: { named: boolean },
): Promise<Run> {
  const { reason, summary } = gate;
  const blank = blankRun(workspace, runId, gate.status === "blocked" ? "blocked" : "skipped");
  const error = blank.status === "blocked" ? summary : null;
  const run = { ...blank, finishedAt: blank.startedAt, reason, summary, error, nextRunNotBefore: gate.opensAt };
  if (reason === "disabled" || reason === "locked") return run;

  await workspace.store.transaction(async (store) => {
    const last = await lastRun(store);
    // A repeated refusal only raises a count. Under cron, one record each would hide the real runs.
    const repeats = last && !named && reason !== "preflight" && last.run.reason === reason &&
      last.run.summary === summary;
    if (repeats) {
      await replaceRun(store, last.seq, { ...run, startedAt: last.run.startedAt, count: last.run.count + 1 });
    } else await insertRun(store, run);
  });
  await refreshLedger(workspace, "runs");
  return run;
}
