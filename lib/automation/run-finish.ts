import { releaseClaimsOf } from "../backlog/claims.ts";
import { findEligibleWork } from "../backlog/eligibility.ts";
import { allowsSeveralRuns, takeCredit } from "../backlog/run-credit.ts";
import { isLocalRun } from "../backlog/run-holders.ts";
import { statusChangesSince } from "../backlog/status-changes.ts";
import { inTransaction, type Workspace } from "../project/workspace.ts";
import { changeControl } from "../store/controls.ts";
import { type Cycle, type Evidence, type EvidenceCheck, isClosed, type Progress, type Run } from "../store/records.ts";
import { deleteRunLock, type RunLock } from "../store/run-locks.ts";
import { type RunStartSnapshot, runStartSnapshots } from "../store/run-start-snapshots.ts";
import { replaceRun, runAt } from "../store/runs.ts";
import { isOutage } from "../store/store.ts";
import { messageOf } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { removeMergedInRun } from "../worktrees/merged-in-run.ts";
import type { Report } from "./agent-result.ts";
import { backoffAfter } from "./backoff.ts";
import { changeSince } from "./config-guard.ts";
import { closeCycleOf } from "./cycles.ts";
import { gatherEvidence } from "./evidence.ts";
import { readHistory } from "./history.ts";
import { refreshLedger } from "./ledgers.ts";
import { hideLock } from "./lock-status.ts";
import { countNewCommits, repositoriesOf } from "./repositories.ts";
import { withoutSecrets } from "./secrets.ts";

/** How a run ended: the report, and any other field of the run that the caller knows. */
export type Outcome = Report & Partial<Omit<Run, keyof Report>> & {
  /** The checks that DevNexus ran itself, which go into the evidence. */
  checks?: EvidenceCheck[];
};

export interface FinishedRun {
  run: Run;
  cycle: Cycle | null;
}

/**
 * Measures what the run changed, gives its claims back, records it and frees the lock. If another process was
 * first, its record stands. `watched` is false for a run that ended unseen, since which anyone may have edited the config.
 */
export async function finishRun(
  workspace: Workspace,
  lock: RunLock,
  reported: Outcome,
  { watched = true, isLocal = isLocalRun(workspace, lock) } = {},
): Promise<FinishedRun> {
  const { host, project, store } = workspace;
  reported = withoutSecrets(workspace, reported);
  const { checks: _, ...outcome } = reported;
  const snapshot = await runStartSnapshots.get(store, lock.token);
  const stored = async ({ store }: Workspace) => (await runAt(store, lock.runSeq))!.run;
  if (!snapshot) return { run: await stored(workspace), cycle: null };

  const orWarn = <T>(what: string, work: Promise<T>) => warnOfFailure(workspace, lock, what, work);
  // This comes first, so that the commits on a squashed branch are not counted beside the squashed one.
  if (isLocal) await orWarn("remove the merged worktrees", removeMergedInRun(workspace, lock.runId));
  const [changed, { newCommitCount, evidence }] = await Promise.all([
    orWarn("read the work items", statusChangesSince(workspace, lock.acquiredAt)),
    // Another host's commits are in its repositories, whatever this one has at the same paths.
    isLocal ? measureCommits(workspace, lock, snapshot, reported) : { newCommitCount: 0, evidence: null },
  ]);
  const moved = changed?.filter(({ status }) => isClosed(status) || status === "blocked");
  await orWarn("give back the claims", releaseClaimsOf(workspace, lock));
  const left = lock.cycleId ? await orWarn("count the work left", findEligibleWork(workspace)) : undefined;
  const configChange = watched && isLocal ? await changeSince(host, project.root, snapshot.settings) : null;

  const finished = await inTransaction(workspace, async (workspace) => {
    const { store } = workspace;
    if (!await deleteRunLock(store, lock)) return { run: await stored(workspace), cycle: null };
    await runStartSnapshots.delete(store, lock.token);
    // Within the transaction, so that it cannot be the file of the next run.
    await orWarn("remove the lock file", hideLock(workspace));
    const now = timestamp(host);
    const workItems = moved && allowsSeveralRuns(workspace) ? await takeCredit(workspace, lock, moved) : moved;
    const progress: Progress | null = workItems || newCommitCount > 0
      ? { workItems: workItems ?? [], newCommitCount }
      : null;
    const run: Run = { ...await stored(workspace), finishedAt: now, progress, evidence, ...outcome };
    await replaceRun(store, lock.runSeq, run);
    if (run.status === "failed" || run.status === "blocked") {
      run.nextRunNotBefore =
        backoffAfter((await readHistory(workspace, now)).marks, project.automation.backoff, now).retryAfter;
      await replaceRun(store, lock.runSeq, run);
    }
    if (configChange) {
      const reason = `the automation config changed during the run ${run.id}: ${configChange}.`;
      await changeControl(store, { paused: { at: now, reason } });
      host.warn(`Paused, since ${reason} If that is as you want it, run: dev-nexus automation resume`);
    }
    const counted = left?.unreadable.length === 0 ? left.items : undefined;
    return { run, cycle: await closeCycleOf(workspace, run, lock.cycleId, counted) };
  });
  await refreshLedger(workspace, "runs");
  if (finished.cycle) await refreshLedger(workspace, "cycles");
  return finished;
}

/** A run must be recorded even if a tracker is down or a repository has gone. Only the store must be there. */
function warnOfFailure<T>({ host }: Workspace, lock: RunLock, what: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (isOutage(error)) throw error;
    return void host.warn(`Could not ${what} for the run ${lock.runId}: ${messageOf(error)}`);
  });
}

export async function measureCommits(
  workspace: Workspace,
  lock: RunLock,
  { tips }: RunStartSnapshot,
  outcome: Outcome,
): Promise<{ newCommitCount: number; evidence: Evidence | null }> {
  const { host, project } = workspace;
  const repositories = repositoriesOf(host, project);
  const before = { tips, startedAt: lock.acquiredAt };
  const [newCommitCount = 0, evidence = null] = await Promise.all([
    warnOfFailure(workspace, lock, "count commits", countNewCommits(project, repositories, tips)),
    warnOfFailure(workspace, lock, "check the report", gatherEvidence(repositories, before, outcome, outcome.checks)),
  ]);
  return { newCommitCount, evidence };
}
