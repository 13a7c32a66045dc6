import { closedCycle } from "../automation/run/cycles.ts";
import { interrupted } from "../automation/run/outcome.ts";
import { isLocalRun, liveHolders, type RunHolder, runHolders, whyAbandoned } from "../backlog/runs/holders.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Cycle, isActiveCycle, type Run } from "../store/records.ts";
import { recentCycles } from "../store/runs/cycles.ts";
import type { RunLock } from "../store/runs/locks.ts";
import { countByStatus, recentRuns } from "../store/runs/runs.ts";

// Reports write nothing, so they show a run whose launcher has died as the next launcher will record it.

export interface Past<Entry> {
  /** The newest, oldest first. */
  entries: Entry[];
  /** The number of all stored records, by status. */
  counts: Record<string, number>;
}

export interface ActiveRunView {
  runId: string;
  host: string;
  /** Whether its log and other files are in this checkout. */
  isLocal: boolean;
  owner: string;
  startedAt: string;
  state: RunHolder["state"];
}

/** The runs that are under way on any host, oldest first. */
export async function liveRuns(workspace: Workspace): Promise<ActiveRunView[]> {
  return (await liveHolders(workspace)).map(({ lock, state }) => {
    const { runId, checkout: { host }, owner, acquiredAt: startedAt } = lock;
    return { runId, host, isLocal: isLocalRun(workspace, lock), owner, startedAt, state };
  });
}

async function deadLocks(workspace: Workspace): Promise<RunLock[]> {
  return (await runHolders(workspace)).filter(({ state }) => state === "dead").map(({ lock }) => lock);
}

function amended<Entry extends { status: string }>(past: Past<Entry>, amend: (entry: Entry) => Entry): Past<Entry> {
  const entries = past.entries.map((entry) => {
    const shown = amend(entry);
    past.counts[entry.status]--;
    past.counts[shown.status] = (past.counts[shown.status] ?? 0) + 1;
    return shown;
  });
  return { entries, counts: past.counts };
}

export async function pastRuns(workspace: Workspace, limit: number): Promise<Past<Run>> {
  const dead = await deadLocks(workspace);
  const past = {
    entries: await recentRuns(workspace.store, limit),
    counts: await countByStatus(workspace.store, "runs"),
  };
  return dead.length === 0 ? past : amended(past, (run) => asRecovered(workspace, dead, run));
}

/** The entries of `pastRuns` without the counts, which take longer as the history grows. */
export async function latestRuns(workspace: Workspace, limit: number): Promise<Run[]> {
  const dead = await deadLocks(workspace);
  return (await recentRuns(workspace.store, limit)).map((run) => asRecovered(workspace, dead, run));
}

function asRecovered(workspace: Workspace, dead: RunLock[], run: Run): Run {
  const lock = run.status === "started" && dead.find(({ runId }) => runId === run.id);
  return lock ? { ...run, ...interrupted(whyAbandoned(workspace, lock)) } : run;
}

export async function pastCycles(workspace: Workspace, limit: number): Promise<Past<Cycle>> {
  const dead = await deadLocks(workspace);
  const past = {
    entries: await recentCycles(workspace.store, limit),
    counts: await countByStatus(workspace.store, "cycles"),
  };
  if (dead.length === 0) return past;
  const runs = (await pastRuns(workspace, limit)).entries.filter(({ id }) => dead.some(({ runId }) => runId === id));
  return amended(past, (cycle) => {
    const run = isActiveCycle(cycle.status) && runs.findLast(({ id }) => id === cycle.runId);
    return run ? closedCycle(cycle, run) : cycle;
  });
}

export interface CycleSummary {
  cycleCount: number;
  activeCycleCount: number;
  completedCycleCount: number;
  blockedCycleCount: number;
  failedCycleCount: number;
  skippedCycleCount: number;
  lastCycle: Cycle | null;
  ledgerPath: string;
}

export function summarizeCycles({ project }: Workspace, { entries, counts }: Past<Cycle>): CycleSummary {
  const { started = 0, dispatched = 0, completed = 0, blocked = 0, failed = 0, skipped = 0 } = counts;
  return {
    cycleCount: started + dispatched + completed + blocked + failed + skipped,
    activeCycleCount: started + dispatched,
    completedCycleCount: completed,
    blockedCycleCount: blocked,
    failedCycleCount: failed,
    skippedCycleCount: skipped,
    lastCycle: entries.at(-1) ?? null,
    ledgerPath: project.paths.cycleLedger,
  };
}
