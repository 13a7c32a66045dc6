import { type EligibleItem, findEligibleWork } from "../../backlog/eligibility.ts";
import { allowsSeveralRuns } from "../../backlog/runs/credit.ts";
import { liveHolders } from "../../backlog/runs/holders.ts";
import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { Workspace } from "../../project/workspace.ts";
import { allClaims, type StoredClaim } from "../../store/items/claims.ts";
import { formatRef } from "../../store/records.ts";
import { type AttemptOutcome, attemptsOfRun } from "../../store/runs/attempts.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { runAt } from "../../store/runs/runs.ts";
import { plural } from "../../system/text/text.ts";
import type { History } from "./history.ts";

/** The runs under way, where several are allowed. */
export interface ActiveRuns {
  runs: RunUnderWay[];
  /** Whether one of them was started as the only run, so that `--parallel` may put none beside it. */
  hasSoleRun: boolean;
  /** The unclaimed eligible items, counted at least as far as the number of runs that are allowed. */
  items: EligibleItem[];
}

export interface RunUnderWay {
  runId: string;
  /** `finished` is a run that is done with the item that it took, and has claimed no other. */
  stage: "choosing" | "working" | "finished";
  /** The item that stands first in its context, as `COMPONENT:ID`. */
  firstOffered: string | undefined;
  /** What it may still spend before it reaches its ceiling. */
  reservedUsd: number;
}

/** After any other outcome the item is eligible again, but must wait until the run's backoff is on record. */
const FINISHING: (AttemptOutcome | null | undefined)[] = ["landed", "handed_off", "closed", "blocked"];

/** If `known` items are given, no tracker is queried, and those claimed since are filtered out. */
export async function readActiveRuns(
  workspace: Workspace,
  heldComponentIds: string[] | undefined,
  known?: EligibleItem[],
): Promise<ActiveRuns | undefined> {
  if (!allowsSeveralRuns(workspace)) return;
  const { project, store } = workspace;
  const { automation, primary, config } = project;
  const locks = (await liveHolders(workspace)).map(({ lock }) => lock);
  const claims = (await allClaims(store)).filter(({ run }) => locks.some(({ token }) => token === run?.lockToken));
  const runs = await Promise.all(locks.map((lock) => describeRun(workspace, lock, claims)));
  const selector = {
    ...automation.selector,
    limit: Math.max(automation.selector.limit, automation.lock.maxConcurrentRuns),
  };
  const eligible = known ??
    (await findEligibleWork(
      { ...workspace, project: { ...project, automation: { ...automation, selector } } },
      heldComponentIds,
    )).items;
  const claimed = new Set(claims.map(formatRef));
  const items = eligible.filter((item) =>
    !claimed.has(formatRef(item)) && (automation.mode !== "run_once" || item.componentId === primary.id)
  );
  const hasSoleRun = config.automation?.lock.maxConcurrentRuns === 1 && locks.some(({ isShared }) => !isShared);
  return { runs, hasSoleRun, items };
}

async function describeRun({ store }: Workspace, lock: RunLock, claims: StoredClaim[]): Promise<RunUnderWay> {
  const { runId, runSeq, token, firstOffered, ceilingUsd } = lock;
  const hasClaim = claims.some(({ run }) => run!.lockToken === token);
  const hasFinished = !hasClaim && FINISHING.includes((await attemptsOfRun(store, runSeq)).at(-1)?.attempt.outcome);
  const spentUsd = ceilingUsd && (await runAt(store, runSeq))?.run.usage?.costUsd;
  return {
    runId,
    stage: hasClaim ? "working" : hasFinished ? "finished" : "choosing",
    firstOffered,
    reservedUsd: Math.max(0, (ceilingUsd ?? 0) - (spentUsd ?? 0)),
  };
}

const choosing = ({ runs }: ActiveRuns): RunUnderWay[] => runs.filter(({ stage }) => stage === "choosing");

/** The eligible items that stand first in the context of no run that is still choosing. */
export function unofferedItems(active: ActiveRuns): EligibleItem[] {
  const offered = new Set(choosing(active).map(({ firstOffered }) => firstOffered));
  return active.items.filter((item) => !offered.has(formatRef(item)));
}

/**
 * How many more runs may start beside the active ones, and what to say if none may. Each active run is expected to
 * finish an item, so that together they pass no cap.
 */
export function roomBeside(
  active: ActiveRuns,
  { lock, target, review }: AutomationConfig,
  { forTarget }: History,
  pendingChanges: number,
): { count: number; summary: string } {
  const { runs, items } = active;
  const unfinished = runs.filter(({ stage }) => stage !== "finished").length;
  const limits = [
    { count: lock.maxConcurrentRuns - runs.length, summary: `${plural(runs.length, "run")} are under way.` },
    {
      count: items.length - choosing(active).length,
      summary: "Each eligible item is left for a run that is under way and has not claimed one yet.",
    },
    {
      count: (target.maxWorkItems ?? Infinity) - (forTarget?.itemsFinished ?? 0) - runs.length,
      summary: `The runs under way are enough to reach target.maxWorkItems (${target.maxWorkItems}).`,
    },
    {
      count: (review.maxPending ?? Infinity) - pendingChanges - unfinished,
      summary: `The runs under way are enough to reach review.maxPending (${review.maxPending}).`,
    },
  ];
  return limits.reduce((least, each) => each.count < least.count ? each : least);
}
