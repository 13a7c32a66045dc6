import { enclosingRunId } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { openLandings } from "../../store/work/landings.ts";
import { NexusError } from "../../system/errors.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { inMergeQueue, type Source } from "../../worktrees/source.ts";
import { readBranches, WORK_BRANCH } from "../../worktrees/target.ts";
import { catchUp } from "../../worktrees/work-branch/catch-up.ts";
import { reviewTargets } from "../../worktrees/work-branch/targets.ts";
import { describeChanges } from "../changes.ts";
import { type Entry, type Reading, readReview } from "../read.ts";
import { carryOut } from "./carry-out.ts";
import { finishDecisions, withDecisionLock } from "./finish.ts";
import { blocked, type Decision, isRefusal, namesOf, type Plan, type Refusal } from "./plan.ts";
import { pushTarget, sharesTarget, syncTarget } from "./shared-branch.ts";

/** What sets one kind of decision apart. */
export interface Kind {
  status: Decision["status"];
  /** The changes that the caller named. */
  select(reading: Reading): Promise<Entry[]>;
  /** Nothing needs to be done for a change that is in this state. */
  isDone(entry: Entry): boolean;
  /** May put `chosen` into the order in which they are decided. */
  plan(chosen: Entry[], reading: Reading): Promise<Plan | Refusal>;
  /** `decided` may be empty. */
  summarize(decided: Entry[], named: Entry[]): string;
}

export interface DecisionOptions extends CommandOptions {
  withDependents?: boolean;
  /** The last commit of the change as the person saw it. */
  commit?: string;
}

const TRIES = 5;
const NOTHING = { reason: null, remedy: null, related: [], files: [], verification: [], url: null };

export function refuseInsideRun(workspace: Workspace): void {
  if (!enclosingRunId(workspace)) return;
  throw new NexusError("inside_run", "A run may not decide on changes.", "Leave the review to a person.");
}

/** The result of a decision, with the changes as they now are. */
export async function concluded(workspace: Workspace, entries: Entry[], outcome: Refusal): Promise<Decision> {
  const now = entries.length === 0 ? [] : (await readReview(workspace, { all: true })).entries;
  const current = entries.map((entry) => now.find(({ id }) => id === entry.id) ?? entry);
  // Branches in several repositories cannot move at once, so a late obstacle may find some of them moved.
  const done = current.filter(({ state }, index) => state !== entries[index].state);
  const effect = done.length > 0 ? `Before that, ${namesOf(done)} became ${done[0].state}.` : "Nothing was changed.";
  const summary = isRefusal(outcome) ? `${outcome.summary} ${effect}` : outcome.summary;
  return { ...NOTHING, ...outcome, summary, changes: await describeChanges(workspace, current) };
}

/** Plans a decision and carries it out. Merges wait meanwhile, and anything else that moves a branch starts it again. */
export function decide(workspace: Workspace, kind: Kind, options: DecisionOptions): Promise<Decision> {
  refuseInsideRun(workspace);
  return withDecisionLock(workspace, async () => {
    await finishDecisions(workspace);
    const { targets } = reviewTargets(workspace, await openLandings(workspace.store));
    const workBranches = targets.filter(({ branch }) => branch === WORK_BRANCH).map(({ sources }) => sources[0]);
    let isIncomplete = false;
    const decided = new Map<string, Entry>();
    for (let tries = 0; tries < TRIES; tries++) {
      const unsynced = new Map<string, string>();
      for (const source of workBranches) {
        const problem = await syncTarget(workspace, source, WORK_BRANCH);
        if (problem) unsynced.set(source.commonDir, problem);
      }
      const result = await attempt(workspace, kind, options, unsynced).finally(() => finishDecisions(workspace));
      for (const entry of result.chosen) decided.set(entry.id, entry);
      if (result.outcome === "moved") {
        isIncomplete = true;
        continue;
      }
      const all = [...new Map([...result.named, ...decided.values()].map((each) => [each.id, each])).values()];
      if ("status" in result.outcome) return concluded(workspace, all, result.outcome);
      const touched = all.flatMap(({ parts }) => parts.map(({ landing }) => landing.componentId));
      for (const { sources, branch } of targets) {
        if (branch !== WORK_BRANCH || !sources.some(({ id }) => touched.includes(id))) continue;
        await catchUp(workspace, sources[0]);
        await publish(workspace, sources[0]);
      }
      const summary = kind.summarize(isIncomplete ? all : result.chosen, result.named);
      return concluded(workspace, all, { ...NOTHING, ...result.outcome, status: kind.status, summary });
    }
    throw new NexusError("target_busy", "A branch kept moving while the decision was checked.", "Try again.");
  });
}

type Outcome = Awaited<ReturnType<typeof carryOut>>;

async function attempt(
  workspace: Workspace,
  kind: Kind,
  options: DecisionOptions,
  unsynced: Map<string, string>,
  queued: string[] = [],
): Promise<{ named: Entry[]; chosen: Entry[]; outcome: Outcome }> {
  const reading = await readReview(workspace, { all: true, strict: true });
  const { entries } = reading;
  const named = await kind.select(reading);
  const chosen = named.filter((entry) => !kind.isDone(entry));
  if (chosen.length === 0) return { named, chosen, outcome: { verification: [] } };

  /** Only the queues of the repositories concerned are taken, so the reading is done again inside them. */
  const inQueues = (commonDirs: string[]) => {
    const all = [...new Set([...queued, ...commonDirs])];
    return commonDirs.toSorted().reduceRight(
      (inner, commonDir) => () => inMergeQueue(commonDir, workspace.host.signal, inner),
      () => attempt(workspace, kind, options, unsynced, all),
    )();
  };
  const missing = (commonDirs: string[]) => [...new Set(commonDirs)].filter((each) => !queued.includes(each));
  const wanted = missing(chosen.flatMap(({ parts }) => parts.flatMap(({ on }) => on?.source.commonDir ?? [])));
  if (wanted.length > 0) return inQueues(wanted);

  const { commit } = options;
  if (commit && !named.some(({ parts }) => parts.at(-1)!.landing.commitIds.at(-1)?.startsWith(commit.toLowerCase()))) {
    const summary = `${namesOf(named)} has changed since it was shown, and does not end in ${commit.slice(0, 10)}.`;
    return { named, chosen, outcome: blocked("changed", summary, "Read it again, and then decide.") };
  }

  let plan = await kind.plan(chosen, reading);
  while ("status" in plan && plan.reason === "depends" && options.withDependents) {
    const { related } = plan;
    const more = entries.filter((entry) => related!.includes(entry.id) && !chosen.includes(entry));
    if (more.length === 0) break;
    chosen.push(...more);
    plan = await kind.plan(chosen, reading);
  }
  if ("status" in plan) return { named, chosen, outcome: plan };
  const moved = plan.moves.map(({ on }) => on.source.commonDir);
  if (missing(moved).length > 0) return inQueues(missing(moved));
  // An acceptance changes only this machine's default branch, so it does not need the remote.
  const problem = kind.status !== "accepted" && moved.map((each) => unsynced.get(each)).find(Boolean);
  if (problem) {
    return {
      named,
      chosen,
      outcome: blocked("push_failed", problem, "The pushed work branch must be up to date here."),
    };
  }
  return { named, chosen, outcome: await carryOut(workspace, plan, { chosen, entries, verb: kind.status }, options) };
}

/** Pushes what catching up added. The decision stands without that, and the next push takes it along. */
async function publish(workspace: Workspace, source: Source): Promise<void> {
  const branches = await readBranches(source.git);
  const tip = branches.get(`refs/heads/${WORK_BRANCH}`);
  const pushed = branches.get(`refs/remotes/${source.publication.remote}/${WORK_BRANCH}`);
  if (!tip || tip === pushed || !sharesTarget(source, branches)) return;
  const failure = await pushTarget(workspace, source, WORK_BRANCH, tip);
  if (failure && failure !== "overtaken") workspace.host.warn(failure.message);
}
