import type { Workspace } from "../../project/workspace.ts";
import { claimsOn } from "../../store/items/claims.ts";
import { formatRef, type ItemRef, type ItemStatus } from "../../store/records.ts";
import {
  type Attempt,
  type AttemptOutcome,
  attemptsOfRun,
  type FailedCheck,
  insertAttempts,
  itemOf,
  replaceAttempt,
  restartCount,
  type StoredAttempt,
} from "../../store/runs/attempts.ts";
import { allRunLocks, type RunLock } from "../../store/runs/locks.ts";
import { runAt } from "../../store/runs/runs.ts";
import type { Store } from "../../store/store.ts";
import { pendingReviews, type Review } from "../../store/work/reviews.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { enclosingRunId } from "../runs/holders.ts";
import { dismissReviewedWork, forgetUnlandedWork } from "../unlanded/unlanded.ts";

// An attempt is stored when it starts and after each step, so that a killed agent or launcher loses none of it.

export type TitledItem = ItemRef & { title?: string | null };

/** A check's result, as `worktrees/` has it. */
interface CheckResult {
  command: string;
  status: string;
  output: string[];
}

const KEPT_LINES = 40;

export const OUTCOME_OF_STATUS: Record<ItemStatus, AttemptOutcome | null> = {
  todo: "released",
  ready: "released",
  in_progress: null,
  blocked: "blocked",
  done: "closed",
  wont_do: "closed",
};

async function latestIn(store: Store, lock: RunLock, item: ItemRef): Promise<StoredAttempt | undefined> {
  return (await attemptsOfRun(store, lock.runSeq)).findLast(({ attempt }) =>
    formatRef(itemOf(attempt)) === formatRef(item)
  );
}

async function insertNew(workspace: Workspace, lock: RunLock, item: TitledItem, claimed: boolean): Promise<void> {
  const { host, store } = workspace;
  const attempt: Attempt = {
    componentId: item.componentId,
    workItemId: item.id,
    title: item.title ?? item.id,
    runId: lock.runId,
    profileId: (await runAt(store, lock.runSeq))?.run.profileId ?? null,
    startedAt: timestamp(host),
    finishedAt: null,
    outcome: null,
    reason: null,
    failedCheck: null,
    commitIds: [],
    usage: null,
    usageShared: false,
    charged: false,
    parked: false,
    claimed,
  };
  await insertAttempts(store, [{ runSeq: lock.runSeq, tally: "pending", endedByOthers: false, attempt }]);
}

/** Starts the attempt of a claim. If the run had begun on the item without a claim, that attempt goes on. */
export function startAttempt(workspace: Workspace, lock: RunLock, item: TitledItem): Promise<void> {
  return workspace.store.transaction(async (store) => {
    // If the run was closed meanwhile, nobody would ever end the attempt.
    if ((await allRunLocks(store, { run_seq: lock.runSeq })).length === 0) return;
    const latest = await latestIn(store, lock, item);
    if (!latest || latest.attempt.outcome) return insertNew({ ...workspace, store }, lock, item, true);
    await replaceAttempt(store, { ...latest, attempt: { ...latest.attempt, claimed: true } });
  });
}

interface Step {
  /** Whether the step counts as work on the item, and so starts an attempt if the caller's run has none. */
  starts: boolean;
  /** Whether the caller has shown the claim's token. */
  holdsToken?: boolean;
  change?(attempt: Attempt, by: { isAgent: boolean }): Partial<Attempt>;
}

/**
 * Adds a step to the item's attempt in the run that holds its claim, or else in the caller's run.
 * Returns whether there is such an attempt, and its own agent took the step.
 */
async function addStep(workspace: Workspace, item: TitledItem, step: Step): Promise<boolean> {
  const callerRunId = enclosingRunId(workspace);
  const [claim] = await claimsOn(workspace.store, item);
  const runId = claim?.run?.id ?? callerRunId;
  if (!runId) return false;
  return workspace.store.transaction(async (store) => {
    const [lock] = await allRunLocks(store, { run_id: runId });
    if (!lock) return false;
    // An adopting agent need not have the run's variables, so any caller outside a run may be that agent.
    const isAgent = !!step.holdsToken || callerRunId === runId || (lock.kind === "adopted" && !callerRunId);
    if (step.starts && isAgent && !await latestIn(store, lock, item)) {
      await insertNew({ ...workspace, store }, lock, item, !!claim?.run);
    }
    const latest = await latestIn(store, lock, item);
    if (latest?.tally !== "pending") return false;
    const { withoutSecrets } = await import("../../project/secrets.ts");
    const change = withoutSecrets(workspace, step.change?.(latest.attempt, { isAgent }) ?? {});
    const ending = change.outcome ? { finishedAt: timestamp(workspace.host) } : {};
    const endedByOthers = change.outcome ? !isAgent : latest.endedByOthers;
    await replaceAttempt(store, { ...latest, endedByOthers, attempt: { ...latest.attempt, ...change, ...ending } });
    return isAgent;
  });
}

/** Records that the caller's run works on the item, whether or not it has claimed it. */
export async function noteWork(workspace: Workspace, item: TitledItem): Promise<void> {
  await addStep(workspace, item, { starts: true });
}

/** Call it before the claim is deleted. Work that has landed stays landed, whatever becomes of the item. */
export async function noteStatus(
  workspace: Workspace,
  item: TitledItem,
  status: ItemStatus,
  { holdsToken = false } = {},
): Promise<void> {
  const outcome = OUTCOME_OF_STATUS[status];
  // To make an item ready, to drop it or to end its review is not to work on it.
  const isWork = outcome !== "released" && status !== "wont_do" &&
    !await pendingReviews.get(workspace.store, formatRef(item));
  const isAgent = await addStep(workspace, item, {
    starts: isWork,
    holdsToken,
    change: (attempt, { isAgent }) =>
      outcome && attempt.outcome !== "landed"
        ? { outcome, reason: `${isAgent ? "The agent" : "Someone outside the run"} set it to ${status}.` }
        : {},
  });
  // An agent's own block restarts the count only if the item is still blocked when its run ends.
  if (status === "blocked" && !isAgent) await restartCount(workspace.store, item, "past");
  if (status !== "done") await forgetUnlandedWork(workspace, item);
}

/** Ends the attempt of a claim that is about to be deleted. */
export async function noteEnding(
  workspace: Workspace,
  item: TitledItem,
  outcome: "released" | "handed_off" | "interrupted",
  reason: string,
): Promise<void> {
  await addStep(workspace, item, {
    starts: outcome === "handed_off",
    holdsToken: outcome !== "handed_off",
    change: (attempt) => attempt.outcome === "landed" ? {} : { outcome, reason },
  });
}

interface MergeResult {
  status: string;
  summary: string;
  commitIds: string[];
  verification: CheckResult[];
}

/** Records how a merge of the item's work went. The work may have landed, so a failure here is only a warning. */
export async function noteMerge(workspace: Workspace, item: TitledItem | null, merge: MergeResult): Promise<void> {
  if (!item) return;
  const { status, summary, commitIds, verification } = merge;
  try {
    await noteChecks(workspace, item, verification);
    if (status !== "merged") return await noteWork(workspace, item);
    await addStep(workspace, item, {
      starts: true,
      change: (attempt) => ({ outcome: "landed", reason: summary, commitIds: [...attempt.commitIds, ...commitIds] }),
    });
    await restartCount(workspace.store, item, "past");
    await forgetUnlandedWork(workspace, item);
  } catch (error) {
    workspace.host.warn(`The merge was not added to the attempt at ${formatRef(item)}: ${messageOf(error)}`);
  }
}

/** Records that work which was handed off has been merged. */
export async function noteReviewLanded(workspace: Workspace, review: Review): Promise<void> {
  await restartCount(workspace.store, review, "past");
  await dismissReviewedWork(workspace, review, review.headCommit);
}

function failureAmong(checks: CheckResult[]): FailedCheck | undefined {
  const failure = checks.find(({ status }) => status === "failed");
  return failure && { command: failure.command, output: failure.output.slice(-KEPT_LINES).join("\n") };
}

/** Keeps the check that failed on the item's work, if one did. */
export async function noteChecks(workspace: Workspace, item: TitledItem | null, checks: CheckResult[]): Promise<void> {
  const failedCheck = failureAmong(checks);
  if (item && failedCheck) await addStep(workspace, item, { starts: true, change: () => ({ failedCheck }) });
}

/** Keeps a check that failed on a run's reported commits, for its attempts in that component that did not land. */
export async function noteChecksOfRun(
  workspace: Workspace,
  lock: RunLock,
  componentId: string,
  checks: CheckResult[],
): Promise<void> {
  const failure = failureAmong(checks);
  if (!failure) return;
  const { withoutSecrets } = await import("../../project/secrets.ts");
  const failedCheck = withoutSecrets(workspace, failure);
  await workspace.store.transaction(async (store) => {
    for (const stored of await attemptsOfRun(store, lock.runSeq)) {
      if (stored.attempt.componentId !== componentId || stored.attempt.outcome === "landed") continue;
      await replaceAttempt(store, { ...stored, attempt: { ...stored.attempt, failedCheck } });
    }
  });
}
