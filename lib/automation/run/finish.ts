import { closeAttempts } from "../../backlog/attempts/close.ts";
import { totalUsage } from "../../backlog/attempts/usage.ts";
import { releaseClaimsOf } from "../../backlog/claims/claims.ts";
import { findEligibleWork } from "../../backlog/eligibility.ts";
import { allowsSeveralRuns, statusChangesSince, takeCredit } from "../../backlog/runs/credit.ts";
import { isLocalRun } from "../../backlog/runs/holders.ts";
import { leaseMsOf } from "../../project/database.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import { type Cycle, type Evidence, formatRef, isClosed, type Progress, type Run } from "../../store/records.ts";
import { changeControl } from "../../store/runs/controls.ts";
import { deleteRunLock, type RunLock } from "../../store/runs/locks.ts";
import { replaceRun, runAt } from "../../store/runs/runs.ts";
import { type RunStartSnapshot, runStartSnapshots } from "../../store/runs/start-snapshots.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { sleep } from "../../system/time.ts";
import { removeMergedInRun } from "../../worktrees/merge/merged-in-run.ts";
import { confirmLandings } from "../../worktrees/merge/record-landing.ts";
import { recordCheckoutChanges } from "../evidence/checkout/guard.ts";
import { gatherEvidence } from "../evidence/evidence.ts";
import { countNewCommits, repositoriesOf } from "../evidence/repositories.ts";
import { backoffAfter } from "../gate/backoff.ts";
import { readHistory } from "../gate/history.ts";
import { removeLockFile } from "../gate/lock-status.ts";
import { readReport } from "./agent-result.ts";
import { endAttempts } from "./attempts.ts";
import { changeSince } from "./config-guard.ts";
import { closeCycleOf } from "./cycles.ts";
import { runFilesOf } from "./files.ts";
import type { Lease } from "./lease.ts";
import { refreshLedger } from "./ledgers.ts";
import { interrupted, type Outcome } from "./outcome.ts";
import { deletePending, pendingFileOf, savePending } from "./pending.ts";
import type { StartedRun } from "./start.ts";

export interface FinishedRun {
  run: Run;
  cycle: Cycle | null;
}

const RETRY_MS = 500;

/**
 * Ends the lease, and stores the run. Where the lease can lapse, the database may be out of reach, so the result is
 * first saved on disk, and stays there until it is stored.
 */
export async function recordOutcome(
  workspace: Workspace,
  lease: Lease,
  { snapshot }: Pick<StartedRun, "snapshot">,
  reported: Outcome,
): Promise<FinishedRun> {
  const { host, project } = workspace;
  const { isLost, lock } = lease;
  await lease.release();
  if (!lease.canLapse) return finishRun(workspace, lock, reported);

  const final = isLost ? await afterLostLease(workspace, lock, reported) : reported;
  const outcome = { ...withoutSecrets(workspace, final), finishedAt: timestamp(host) };
  try {
    savePending(workspace, { lock, result: { outcome, baseline: snapshot } });
  } catch (error) {
    host.warn(`The result of the run ${lock.runId} could not be kept on disk: ${messageOf(error)}`);
  }
  for (const giveUpAt = performance.now() + leaseMsOf(project);; await sleep(RETRY_MS, host.signal)) {
    try {
      const finished = await finishRun(workspace, lock, outcome, { isLocal: true, savedSnapshot: snapshot });
      deletePending(workspace, lock);
      return finished;
    } catch (error) {
      if (!isOutage(error)) throw error;
      if (!host.signal.aborted && performance.now() < giveUpAt) continue;
      throw new NexusError(
        "store_unreachable",
        `${messageOf(error)} The result of the run ${lock.runId} (${outcome.status}) waits in ${
          pendingFileOf(workspace, lock)
        }.`,
        "The next run or loop in this checkout stores it, once the database is back.",
      );
    }
  }
}

/** However an agent ended, it counts as interrupted if its lease was lost by then. */
async function afterLostLease({ host, project }: Workspace, lock: RunLock, { usage }: Outcome): Promise<Outcome> {
  const report = lock.agent ? await readReport(runFilesOf(project, lock.runId).resultFile, timestamp(host)) : undefined;
  return { ...interrupted("its host could not renew its lease", report), usage };
}

interface FinishOptions {
  /** False if no launcher saw the run end. Anyone may have edited the config since, so a change causes no pause. */
  watched?: boolean;
  isLocal?: boolean;
  /** Given with a result that was saved within the lease. It replaces another host's record that the run was interrupted. */
  savedSnapshot?: RunStartSnapshot;
}

/**
 * Measures what the run changed, releases its claims, stores it and frees the lock. If another process has already
 * closed the run, that record is kept.
 */
export async function finishRun(
  workspace: Workspace,
  lock: RunLock,
  reported: Outcome,
  { watched = true, isLocal = isLocalRun(workspace, lock), savedSnapshot }: FinishOptions = {},
): Promise<FinishedRun> {
  const { host, project, store } = workspace;
  const { checks, ...outcome } = withoutSecrets(workspace, reported);
  const stored = async ({ store }: Workspace) => (await runAt(store, lock.runSeq))!.run;
  const snapshot = await runStartSnapshots.get(store, lock.token) ?? savedSnapshot;
  if (!snapshot) return { run: await stored(workspace), cycle: null };

  await confirmLandings(workspace);
  const orWarn = <T>(what: string, work: Promise<T>) => warnOfFailure(workspace, lock, what, work);
  // This comes first, so that the commits on a squashed branch are not counted beside the squashed one.
  if (isLocal) await orWarn("remove the merged worktrees", removeMergedInRun(workspace, lock.runId));
  const [changed, { newCommitCount, evidence }] = await Promise.all([
    orWarn("read the work items", statusChangesSince(workspace, lock.acquiredAt)),
    // Another host's commits are in its repositories, whatever this one has at the same paths.
    isLocal ? measureCommits(workspace, lock, snapshot, { ...outcome, checks }) : { newCommitCount: 0, evidence: null },
  ]);
  if (isLocal) await orWarn("check your checkout", recordCheckoutChanges(workspace, lock, snapshot, outcome, changed));
  const { ending, parked } = await endAttempts(workspace, lock, reported, { changed, snapshot, isLocal });
  const latest = changed && new Map([...changed, ...parked].map((item) => [formatRef(item), item]));
  const moved = latest && [...latest.values()].filter(({ status }) => isClosed(status) || status === "blocked");
  await orWarn("give back the claims", releaseClaimsOf(workspace, lock));
  const left = lock.cycleId ? await orWarn("count the work left", findEligibleWork(workspace)) : undefined;
  const configChange = watched && isLocal ? await changeSince(host, project.root, snapshot.settings) : null;

  const finished = await inTransaction(workspace, async (workspace) => {
    const { store } = workspace;
    const before = await stored(workspace);
    const isFirst = await deleteRunLock(store, lock);
    const isCorrection = !!savedSnapshot && before.reason === "interrupted" && outcome.reason !== "interrupted";
    if (!isFirst && !isCorrection) return { run: before, cycle: null };
    await runStartSnapshots.delete(store, lock.token);
    // An adopting agent may have begun another attempt since. Without the lock, it can begin no more.
    await closeAttempts(workspace, lock, ending, { isCorrection: !isFirst });
    // The file is removed inside the transaction, so that it cannot yet belong to the next run.
    await orWarn("remove the lock file", removeLockFile(workspace));

    const now = timestamp(host);
    // Once the run was closed, other runs may have changed items, so a correction keeps the items on record.
    const workItems = isFirst ? await itemsOfRun(workspace, lock, moved) : before.progress?.workItems ?? [];
    const progress = workItems || newCommitCount > 0 ? { workItems: workItems ?? [], newCommitCount } : null;
    const measured = { reason: null, overruledReport: null, finishedAt: now, progress, evidence };
    // The outcome has only the agent's usage. The reviewer's was stored as it came.
    const usage = outcome.usage ? totalUsage([outcome.usage, before.reviewerUsage ?? null]) : before.usage;
    const run = await storeWithBackoff(workspace, lock, { ...before, ...measured, ...outcome, usage });
    if (configChange) {
      const reason = `the automation config changed during the run ${run.id}: ${configChange}.`;
      await changeControl(store, { paused: { at: now, reason } });
      host.warn(`Paused, since ${reason} If that is as you want it, run: dev-nexus automation resume`);
    }
    const counted = left?.unreadable.length === 0 ? left.items : undefined;
    return { run, cycle: await closeCycleOf(workspace, run, lock.cycleId, counted, { isCorrection }) };
  });
  await refreshLedger(workspace, "runs");
  if (finished.cycle) await refreshLedger(workspace, "cycles");
  return finished;
}

/** Of the items that were closed or blocked while the run lasted, those that no other run accounts for. */
async function itemsOfRun(
  workspace: Workspace,
  lock: RunLock,
  moved: Progress["workItems"] | undefined,
): Promise<Progress["workItems"] | undefined> {
  return moved && (lock.isShared || allowsSeveralRuns(workspace)) ? await takeCredit(workspace, lock, moved) : moved;
}

/** The backoff counts this run too, so the run is stored before the backoff is computed. */
async function storeWithBackoff(workspace: Workspace, lock: RunLock, run: Run): Promise<Run> {
  const { host, project, store } = workspace;
  await replaceRun(store, lock.runSeq, run);
  if (run.status !== "failed" && run.status !== "blocked") return run;
  const now = timestamp(host);
  const { retryAfter } = backoffAfter((await readHistory(workspace, now)).marks, project.automation.backoff, now);
  const withBackoff = { ...run, nextRunNotBefore: retryAfter };
  await replaceRun(store, lock.runSeq, withBackoff);
  return withBackoff;
}

/** Turns a failure into a warning, so that the run is recorded even without a tracker. A store outage throws. */
function warnOfFailure<T>({ host }: Workspace, lock: RunLock, what: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (isOutage(error)) throw error;
    host.warn(`Could not ${what} for the run ${lock.runId}: ${messageOf(error)}`);
    return undefined;
  });
}

async function measureCommits(
  workspace: Workspace,
  lock: RunLock,
  { tips }: RunStartSnapshot,
  outcome: Outcome,
): Promise<{ newCommitCount: number; evidence: Evidence | null }> {
  const { host, project } = workspace;
  const repositories = repositoriesOf(host, project);
  // An adopting agent's commands leave no trace, so its commits cannot be told from those of other runs.
  const share = lock.isShared && lock.kind === "launched"
    ? await warnOfFailure(
      workspace,
      lock,
      "tell its commits from others",
      import("../evidence/own-commits.ts").then(({ ownCommitsOf }) =>
        ownCommitsOf(workspace, lock, repositories, { tips, reported: outcome.commitIds })
      ),
    )
    : undefined;
  const before = { tips: share?.tips ?? tips, startedAt: lock.acquiredAt };
  const [newCommitCount = 0, evidence = null] = await Promise.all([
    warnOfFailure(workspace, lock, "count commits", countNewCommits(project, repositories, tips, share?.own)),
    warnOfFailure(workspace, lock, "check the report", gatherEvidence(repositories, before, outcome, outcome.checks)),
  ]);
  return { newCommitCount, evidence };
}
