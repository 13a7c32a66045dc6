import { join } from "node:path";
import { allowsSeveralRuns } from "../../backlog/runs/credit.ts";
import { runHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Usage } from "../../store/records.ts";
import { readControl } from "../../store/runs/controls.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { type UnreviewedRun, unreviewedRuns } from "../../store/work/opinions.ts";
import { messageOf } from "../../system/errors.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import type { LastLines } from "../../system/processes/last-lines.ts";
import { endProcessTree } from "../../system/processes/tree.ts";
import { removeMergedInRun } from "../../worktrees/merge/merged-in-run.ts";
import { checkoutName, isThisCheckout } from "../../worktrees/merge/record-landing.ts";
import { type Lease, superviseRedacted } from "../run/lease.ts";
import { refreshLedger } from "../run/ledgers.ts";
import type { ReviewContext } from "../reviewer/launch.ts";

// When the reviewer agent is asked. It never changes a run's outcome, and none of it is loaded unless one is configured.

const isOn = ({ project }: Workspace): boolean => project.automation.review.reviewerProfileId !== null;
const load = () => import("../reviewer/review-work.ts");

function warnUnlessStopped({ host }: Workspace, runId: string, error: unknown): void {
  if (!host.signal.aborted) host.warn(`The work of the run ${runId} has no second opinion yet: ${messageOf(error)}`);
}

/** Notes, before the agent starts, that the run's work will need a second opinion. */
export async function expectOpinion(workspace: Workspace, lock: RunLock): Promise<void> {
  if (!isOn(workspace)) return;
  const { token, runId, runSeq, acquiredAt: startedAt } = lock;
  const checkout = checkoutName(workspace);
  await unreviewedRuns.put(workspace.store, token, { token, runId, runSeq, startedAt, checkout });
}

/** Has the reviewer judge what the run has landed or handed off, whatever its outcome. */
export async function reviewRun(lease: Lease, agentUsage?: Usage | null, lastLines?: LastLines): Promise<void> {
  const { workspace, lock: { token, runId } } = lease;
  if (!isOn(workspace) || workspace.host.signal.aborted) return;
  try {
    const run = await unreviewedRuns.get(workspace.store, token);
    if (!run) return;
    // Once a change is sent back, another run may take up its item, and must not be given a worktree that is about to go.
    if (lease.lock.isShared || allowsSeveralRuns(workspace)) await removeMergedInRun(workspace, runId);
    const { reviewWorkOf } = await load();
    const onAsk = (line: string) => lastLines?.addLine(line);
    await reviewWorkOf(workspace, { run, agentUsage, lastLines, onAsk, supervise: (job) => lease.supervise(job) });
  } catch (error) {
    warnUnlessStopped(workspace, runId, error);
  }
}

/** Asks for the opinions that ended runs still lack, because they were stopped or killed, or met a limit. */
export async function reviewEndedRuns(workspace: Workspace, onAsk?: ReviewContext["onAsk"]): Promise<void> {
  const { host, project, store, stateFolder } = workspace;
  const ended = async () => {
    const runs = (await unreviewedRuns.list(store)).filter(({ checkout }) => isThisCheckout(workspace, checkout));
    const holders = runs.length > 0 ? await runHolders(workspace) : [];
    return runs.filter(({ token }) => !holders.some(({ lock }) => lock.token === token))
      .sort((a, b) => a.runSeq - b.runSeq);
  };
  const lockFile = join(stateFolder, "reviewer.lock");
  if (!isOn(workspace) || !project.automation.enabled || (await ended()).length === 0 || isFileLocked(lockFile)) return;
  await withFileLock(lockFile, async () => {
    const { reviewWorkOf } = await load();
    for (const run of await ended()) {
      if (run.reviewer) await endProcessTree(host, run.reviewer);
      if (host.signal.aborted || (await readControl(store)).paused) continue;
      await reviewWorkOf(workspace, { ...contextAfter(workspace, run), onAsk })
        .catch((error) => warnUnlessStopped(workspace, run.runId, error));
    }
    await refreshLedger(workspace, "runs");
  }, host.signal).catch((error) => {
    if (!host.signal.aborted) throw error;
  });
}

function contextAfter(workspace: Workspace, run: UnreviewedRun): ReviewContext {
  return {
    run,
    supervise: (job) =>
      superviseRedacted(workspace, {
        ...job,
        onStart: (reviewer) => unreviewedRuns.put(workspace.store, run.token, { ...run, reviewer }),
      }),
  };
}
