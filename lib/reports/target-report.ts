import { type Brake, currentBrake, isBrakeKind } from "../automation/gate/brakes.ts";
import { cycleItem, OUTCOME_OF_ITEM } from "../automation/run/cycles.ts";
import { readAutomationTarget } from "../automation/target.ts";
import { readClaims } from "../backlog/claims/snapshot.ts";
import { findAcross } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Cycle, type CycleItem, formatRef, isActiveCycle, type ItemRef, type Run } from "../store/records.ts";
import { runsEndedSince } from "../store/runs/queries.ts";
import { timestamp } from "../system/host.ts";
import { compareTimes } from "../system/time.ts";
import { localComponentIds } from "../trackers/local.ts";
import { factsOf, readAttention, readToReview } from "./attention/list.ts";
import { pastCycles, pastRuns, summarizeCycles } from "./history.ts";
import { readPeriod } from "./period.ts";
import { relaunchDecision } from "./relaunch.ts";

export interface ItemReference extends ItemRef {
  title: string | null;
  status: string | null;
  latestCycleStatus: CycleItem["cycleStatus"];
}

export interface Blocker {
  source: "cycle" | "work_item" | "run";
  componentId: string | null;
  workItemId: string | null;
  message: string;
}

export type TargetReport = Awaited<ReturnType<typeof targetReport>>;

/**
 * Where the target stands, without asking a tracker. `period` covers the time from `since`. Of the other keys, counts
 * cover all history, and details the newest `retention` records.
 */
export async function targetReport(workspace: Workspace, since: string) {
  const { host, project } = workspace;
  const { automation } = project;
  const now = timestamp(host);
  const cycles = await pastCycles(workspace, automation.ledger.retention);
  const { entries, counts } = await pastRuns(workspace, automation.ledger.retention);
  const runs = entries.filter(({ status }) => status !== "started");
  const lastCycle = cycles.entries.at(-1);
  const lastRun = runs.at(-1);
  const { completed = 0, blocked = 0, failed = 0, skipped = 0 } = counts;
  const runCount = completed + blocked + failed + skipped;
  const runsOfPeriod = await runsEndedSince(workspace.store, since);
  const references = await referencesIn(workspace, cycles.entries, runs, runsOfPeriod);
  const facts = factsOf(workspace, { offline: true });
  const toReview = await readToReview(facts);
  const pendingCount = toReview.filter(({ state }) => state === "pending").length;
  const brake = currentBrake(automation, await facts.history(), now, pendingCount);
  const activeBlockers = activeBlockersOf(brake, lastCycle, lastRun);
  const distinct = (lists: string[][]) => [...new Set(lists.flat())];

  return {
    generatedAt: now,
    project: { id: project.id, name: project.name },
    target: readAutomationTarget(workspace),
    status: lastCycle && isActiveCycle(lastCycle.status) ? "active" : (lastCycle ?? lastRun)?.status ?? "not_started",
    brake,
    attention: await readAttention(facts),
    toReview,
    period: await readPeriod(workspace, since, runsOfPeriod),
    relaunchDecision: relaunchDecision(automation, lastCycle, lastRun),
    cycleSummary: summarizeCycles(workspace, cycles),
    runSummary: {
      runCount,
      completedRunCount: completed,
      blockedRunCount: blocked,
      failedRunCount: failed,
      skippedRunCount: skipped,
      lastRun: lastRun ?? null,
    },
    workItemSummary: { uniqueReferences: references, progress: byProgress(references) },
    executionSummary: {
      runCount,
      commitIds: distinct(runs.map(({ commitIds }) => commitIds)),
      verification: runs.flatMap(({ id, verification }) => verification.map((each) => ({ ...each, runId: id }))),
      publicationDecisions: runs.flatMap(({ id, publicationDecision: each }) => each ? [{ ...each, runId: id }] : []),
      runs,
    },
    componentProgress: project.components.map(({ id, publication, defaultBranch }) => ({
      componentId: id,
      targetBranch: publication.targetBranch ?? defaultBranch,
      workItems: byProgress(references.filter(({ componentId }) => componentId === id)),
      activeBlockers: activeBlockers.filter(({ componentId }) => componentId === id),
      commitIds: distinct(runs.map((run) => commitsIn(id, run))),
    })),
    activeBlockers,
    blockers: distinct(cycles.entries.map(({ blockers }) => blockers)),
    notes: distinct(cycles.entries.map(({ notes }) => notes)),
  };
}

/** A commit belongs to the component in which Git found it, else to the run's. */
function commitsIn(componentId: string, run: Run): string[] {
  const foundIn = new Map(run.evidence?.commits.map((commit) => [commit.id, commit.componentId]));
  return run.commitIds.filter((id) => (foundIn.get(id) ?? run.componentId) === componentId);
}

/** Each item that a cycle names or a run moved, as last recorded. Local items show their present title and status. */
async function referencesIn(workspace: Workspace, cycles: Cycle[], ...runs: Run[][]): Promise<ItemReference[]> {
  const mentions = [
    ...runs.flat().map(({ finishedAt, progress }) => ({
      at: finishedAt ?? "",
      items: progress?.workItems.map((item) => cycleItem(item, OUTCOME_OF_ITEM[item.status])) ?? [],
    })),
    ...cycles.map(({ startedAt, finishedAt, workItems }) => ({ at: finishedAt ?? startedAt, items: workItems })),
  ].sort((a, b) => compareTimes(a.at, b.at));

  const references = new Map<string, ItemReference>();
  for (const item of mentions.flatMap(({ items }) => items)) {
    const ref = { componentId: item.componentId ?? workspace.project.primary.id, id: item.id };
    const known = references.get(formatRef(ref));
    references.set(formatRef(ref), {
      ...ref,
      title: item.title ?? known?.title ?? null,
      status: item.status ?? known?.status ?? null,
      latestCycleStatus: item.cycleStatus ?? known?.latestCycleStatus ?? null,
    });
  }
  const local = localComponentIds(workspace.project);
  const stored = await findAcross(
    workspace,
    [...references.values()].filter(({ componentId }) => local.includes(componentId)),
  );
  const snapshot = await readClaims(workspace);
  return [...references].map(([key, reference]) => {
    const item = stored.has(key) && snapshot.show(reference.componentId, stored.get(key)!);
    return item ? { ...reference, title: item.title, status: item.status } : reference;
  });
}

function byProgress(references: ItemReference[]) {
  const having = (...statuses: CycleItem["cycleStatus"][]) =>
    references.filter(({ latestCycleStatus }) => statuses.includes(latestCycleStatus));
  return {
    readyEligibleWork: having("eligible"),
    selectedWork: having("selected", "dispatched", "in_progress"),
    blockedHitlWork: having("blocked"),
    completedWork: having("completed"),
    skippedWork: having("skipped"),
  };
}

/** The current blockers. A brake that refused the latest cycle or run counts only until it is released. */
function activeBlockersOf(brake: Brake | null, cycle?: Cycle, run?: Run): Blocker[] {
  const blockers: Blocker[] = [];
  if (cycle && cycle.status !== "completed" && cycle.status !== "skipped") {
    for (const message of new Set([...cycle.blockers, ...brake?.summary === cycle.summary ? [brake.summary] : []])) {
      blockers.push({ source: "cycle", componentId: null, workItemId: null, message });
    }
    for (const { componentId, id, cycleStatus, notes } of cycle.workItems) {
      if (cycleStatus === "blocked") {
        blockers.push({ source: "work_item", componentId, workItemId: id, message: notes ?? `${id} is blocked.` });
      }
    }
  }
  const isCurrent = run && (!cycle || cycle.runId === run.id || (cycle.finishedAt ?? cycle.startedAt) <= run.startedAt);
  const isReleased = run && isBrakeKind(run.reason) && run.summary !== brake?.summary;
  if (isCurrent && !isReleased && (run.status === "blocked" || run.status === "failed")) {
    const message = run.error ?? run.summary ?? `The run ${run.id} ended as ${run.status}.`;
    if (!blockers.some((each) => each.message === message)) {
      blockers.push({ source: "run", componentId: run.componentId, workItemId: run.workItemId, message });
    }
  }
  return blockers;
}
