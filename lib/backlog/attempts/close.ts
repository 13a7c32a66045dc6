import type { Workspace } from "../../project/workspace.ts";
import { allClaims } from "../../store/items/claims.ts";
import { formatRef, type ItemRef, type Progress, type Run, type RunReason } from "../../store/records.ts";
import {
  type Attempt,
  attemptsOfRun,
  itemOf,
  replaceAttempt,
  restartCount,
  type StoredAttempt,
} from "../../store/runs/attempts.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { runAt } from "../../store/runs/runs.ts";
import { timestamp } from "../../system/host.ts";
import { shorten } from "../../system/text/text.ts";
import { OUTCOME_OF_STATUS } from "./recording.ts";
import { agentUsageOf, shareOf, totalUsage } from "./usage.ts";

/** How a run ended, as far as its attempts care. */
export interface RunEnding extends Pick<Run, "status" | "summary">, Partial<Pick<Run, "reason" | "usage">> {
  /** The items whose status changed while it lasted. */
  changed: Progress["workItems"];
  /** The commits that it made and did not land, by `COMPONENT:ID`. Undefined if they could not be read. */
  newCommits: Map<string, string[]> | undefined;
}

/** These say nothing about the item. */
const NOT_THE_ITEMS_FAULT: RunReason[] = ["interrupted", "usage_limit", "login_rejected", "budget"];
const LONGEST_REASON = 2000;

const keyOf = ({ attempt }: StoredAttempt): string => formatRef(itemOf(attempt));

/** The items that a run has worked on and not landed. */
export async function unlandedItemsOf({ store }: Workspace, lock: RunLock): Promise<ItemRef[]> {
  return (await attemptsOfRun(store, lock.runSeq)).map(({ attempt }) => attempt)
    .filter(({ outcome }) => outcome !== "landed").map(itemOf);
}

/**
 * Ends a run's attempts, divides its usage among them and charges them. It closes each attempt once, however often it
 * is called. `isCorrection` closes them again, when the true result replaces the record of an interruption.
 */
export function closeAttempts(
  workspace: Workspace,
  lock: RunLock,
  ending: RunEnding,
  { isCorrection = false } = {},
): Promise<void> {
  return workspace.store.transaction(async (store) => {
    const all = await attemptsOfRun(store, lock.runSeq);
    const due = all.filter(({ tally }) => isCorrection || tally === "pending");
    if (due.length === 0) return;
    const { run } = (await runAt(store, lock.runSeq))!;
    const usage = ending.usage ?? agentUsageOf(run);
    const held = (await allClaims(store)).filter(({ run }) => run?.lockToken === lock.token).map(formatRef);
    const byItem = Map.groupBy(all, keyOf);
    for (const stored of due) {
      const key = keyOf(stored);
      const its = byItem.get(key)!;
      const ofItem = usage && shareOf(usage, [...byItem.keys()].indexOf(key), byItem.size);
      const share = ofItem && shareOf(ofItem, its.indexOf(stored), its.length);
      const attempt = {
        ...concluded(stored, ending, { isHeld: held.includes(key), isLast: stored === its.at(-1) }),
        finishedAt: stored.attempt.finishedAt ?? timestamp(workspace.host),
        usage: totalUsage([share, stored.attempt.reviewerUsage ?? null]),
        usageShared: !!usage && all.length > 1,
      };
      const isNew = stored.tally === "pending";
      await replaceAttempt(store, { ...stored, tally: isNew ? "current" : stored.tally, attempt });
      const restarts = attempt.outcome === "landed" || attempt.outcome === "blocked";
      if (isNew && restarts) await restartCount(store, itemOf(attempt), "past");
    }
  });
}

/** The attempt with its outcome, reason and commits, and whether it is charged. */
function concluded(
  stored: StoredAttempt,
  ending: RunEnding,
  { isHeld, isLast }: { isHeld: boolean; isLast: boolean },
): Attempt {
  const { attempt, tally, endedByOthers } = stored;
  const wasCutShort = NOT_THE_ITEMS_FAULT.some((reason) => reason === ending.reason);
  const hasEnded = attempt.outcome && !(tally !== "pending" && attempt.outcome === "interrupted");
  const { outcome, reason } = hasEnded ? withReport(attempt, ending) : endingOf(stored, ending, isHeld, wasCutShort);
  const newCommits = ending.newCommits?.get(keyOf(stored)) ?? [];
  const wasFruitless = outcome === "released" && !!ending.newCommits && newCommits.length === 0;
  return {
    ...attempt,
    outcome,
    reason: reason && shorten(reason, LONGEST_REASON),
    commitIds: outcome !== "landed" && isLast ? newCommits : attempt.commitIds,
    charged: (outcome === "failed" || wasFruitless) && !wasCutShort && !endedByOthers,
  };
}

type Ending = Pick<Attempt, "outcome" | "reason">;

/** Only the run's summary can say why an item was not finished, or that the run was overruled. */
function withReport({ outcome, reason }: Attempt, { status, summary }: RunEnding): Ending {
  const explains = outcome === "blocked" || outcome === "released" || (outcome !== "landed" && status === "failed");
  return { outcome, reason: explains && summary ? `${reason} The run's summary: ${summary}` : reason };
}

/** How an attempt ends that was still under way when its run ended. */
function endingOf(stored: StoredAttempt, ending: RunEnding, isHeld: boolean, wasCutShort: boolean): Ending {
  const { status, summary, changed } = ending;
  // While the run holds the claim, only a change on the tracker's own service can have closed or blocked the item.
  const now = isHeld ? changed.find((item) => formatRef(item) === keyOf(stored))?.status : undefined;
  const outcome = now && OUTCOME_OF_STATUS[now];
  if (outcome && outcome !== "released") return { outcome, reason: `It was set to ${now} on its tracker.` };
  if (wasCutShort) return { outcome: "interrupted", reason: summary };
  if (status === "failed") return { outcome: "failed", reason: summary };
  return { outcome: "released", reason: `The run ended as ${status}, with the item unfinished: ${summary}` };
}
