import { findAcross } from "../../backlog/item-address.ts";
import { runHolders, whyAbandoned } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { lastDecidedRun } from "../../store/attention/queries.ts";
import { type Cycle, formatRef, isClosed, type Run } from "../../store/records.ts";
import { attemptsOfRun, itemOf } from "../../store/runs/attempts.ts";
import { lastCycle } from "../../store/runs/cycles.ts";
import { allRunLocks } from "../../store/runs/locks.ts";
import { matchingRuns } from "../../store/runs/queries.ts";
import { findRun, type StoredRun } from "../../store/runs/runs.ts";
import { localComponentIds } from "../../trackers/local.ts";
import { aboutItem, type Cause, commandLine, excerpt, type Facts, MOST_OF_A_KIND, nameOfItem } from "./entry.ts";

/** Nothing makes a false report true, so each stays until it is dismissed. */
export async function contradictedRuns({ workspace }: Facts): Promise<Cause[]> {
  const found = await matchingRuns(workspace.store, { verdict: "contradicted" }, MOST_OF_A_KIND + 1);
  return found.map(({ seq, run }, index) =>
    index < MOST_OF_A_KIND
      ? {
        kind: "contradicted",
        occurrence: [seq, run.id],
        summary: `Git contradicts the report of the run ${run.id}.\n${excerpt(faultsOf(run).join(" "), 600)}`,
        remedy: "Set any item that is not really done back to ready. To compare report and evidence, run: " +
          commandLine(workspace, "automation", "find-runs", "--run-id", run.id),
        ...subjectOf(run),
      }
      : {
        kind: "contradicted",
        occurrence: ["older"],
        summary: `Git also contradicts older reports than the last ${MOST_OF_A_KIND}.`,
        remedy: "To see them, run: dev-nexus automation find-runs --verdict contradicted --limit 10000",
      }
  );
}

function faultsOf({ evidence }: Run): string[] {
  const failures = evidence!.checks.filter(({ status }) => status === "failed").map(({ message }) => message);
  const untrue = evidence!.commits.filter(({ state }) => state === "unknown" || state === "preexisting")
    .map(({ id, state }) => ({ id: id.replace(/^([0-9a-f]{10})[0-9a-f]{30,}$/i, "$1"), state }))
    .filter(({ id }) => !failures.some((message) => message.includes(id)))
    .map(({ id, state }) =>
      `The commit ${id} ${state === "unknown" ? "is in no repository" : "was there before the run"}.`
    );
  return [...untrue, ...failures];
}

/** The run, and its item if it had just one. */
function subjectOf({ id: runId, componentId, workItemId, progress }: Run): Partial<Cause> {
  const items = workItemId && componentId ? [{ componentId, id: workItemId }] : progress?.workItems ?? [];
  return { runId, ...items.length === 1 && aboutItem(items[0]) };
}

/** The latest run, if it failed or was blocked, and the blockers that the latest cycle names. */
export async function latestRun({ workspace }: Facts): Promise<Cause[]> {
  const [latest, cycle] = [await lastDecidedRun(workspace.store), await lastCycle(workspace.store)];
  return [
    ...latest ? [...await failureOf(workspace, latest), ...gitFailureOf(latest)] : [],
    ...cycle ? await blockersOf(workspace, cycle.cycle, latest?.run) : [],
  ];
}

/** Until such a run is closed, nothing that its agent did has been compared with Git or with the user's checkout. */
export async function abandonedRuns({ workspace }: Facts): Promise<Cause[]> {
  const dead = (await runHolders(workspace)).filter(({ state }) => state === "dead");
  // A run that ended in good order while it was being read looks dead too, but has lost its lock.
  const locks = dead.length > 0 ? await allRunLocks(workspace.store) : [];
  return locks.filter(({ token }) => dead.some(({ lock }) => lock.token === token)).map((lock) => ({
    kind: "run_failed",
    occurrence: [lock.runSeq, lock.runId],
    summary: `The run ${lock.runId} has not been checked, since ${whyAbandoned(workspace, lock)}.`,
    remedy: "The next launcher checks it. To do that now, and end any other run, run: dev-nexus automation stop",
    runId: lock.runId,
  }));
}

/** A run that reported success may be anything but, if Git could not be asked. */
function gitFailureOf({ seq, run }: StoredRun): Cause[] {
  const failure = run.status === "completed" && run.evidence?.checks.find(({ name }) => name === "git");
  if (!failure) return [];
  return [{
    kind: "run_failed",
    occurrence: [seq, run.id],
    summary: `Git failed after the latest run, ${run.id}.\n${excerpt(failure.message, 600)}`,
    remedy: "Fix what Git reports, and check the run's commits yourself.",
    ...subjectOf(run),
  }];
}

async function failureOf(workspace: Workspace, { seq, run }: StoredRun): Promise<Cause[]> {
  // An agent that reports a block mostly blocks its item too, and that item has an entry.
  const hasBlockedItem = run.progress?.workItems.some(({ status }) => status === "blocked");
  if (run.status === "completed" || (run.status === "blocked" && !run.reason && hasBlockedItem)) return [];
  // The check that overruled the report is already quoted in the entry for the contradiction.
  if (run.reason === "verification_failed" && run.evidence?.verdict === "contradicted") return [];
  const attempts = await attemptsOfRun(workspace.store, seq);
  const texts = [run.summary, run.error].filter((text) => text !== null);
  const why = texts.find((text) => texts.every((other) => text.includes(other))) ?? texts.join(" ");
  return [{
    kind: "run_failed",
    occurrence: [seq, run.id],
    summary: `The latest run, ${run.id}, ${run.status === "failed" ? "failed" : "was blocked"}.\n${excerpt(why, 600)}`,
    remedy: run.reason === "login_rejected"
      ? "Log in to the agent again, and then run: dev-nexus run"
      : `To see why, run: ${
        run.logPath
          ? commandLine(workspace, "automation", "logs", run.id)
          : commandLine(workspace, "automation", "find-runs", "--run-id", run.id)
      }`,
    ...subjectOf(run),
    ...attempts.length === 1 && aboutItem(itemOf(attempts[0].attempt)),
  }];
}

/** What an agent recorded as being in the way. What DevNexus itself recorded there is read from current facts instead. */
async function blockersOf(workspace: Workspace, cycle: Cycle, run?: Run): Promise<Cause[]> {
  if (cycle.status === "completed" || cycle.status === "skipped") return [];
  const hasCompletedSince = run?.status === "completed" && run.startedAt > (cycle.finishedAt ?? cycle.startedAt);
  const itsRun = cycle.runId ? (await findRun(workspace.store, cycle.runId))?.run : undefined;
  const isOurs = (text: string) => (itsRun ? [itsRun.error, itsRun.summary] : [cycle.summary]).includes(text);
  const blockers = hasCompletedSince ? [] : [...new Set(cycle.blockers)].filter((text) => !isOurs(text));

  const { project } = workspace;
  // An item that the run itself moved to blocked has that status, and so has an entry for as long as it keeps it.
  const named = cycle.workItems.filter(({ cycleStatus, status }) => cycleStatus === "blocked" && status !== "blocked")
    .map((item) => ({ ...item, componentId: item.componentId ?? project.primary.id }));
  const local = localComponentIds(project);
  const stored = await findAcross(workspace, named.filter(({ componentId }) => local.includes(componentId)));
  const open = named.filter((item) => {
    const status = stored.get(formatRef(item))?.status;
    return !status || (!isClosed(status) && status !== "blocked");
  });

  const remedy = "Clear the way. The entry goes with the next cycle: dev-nexus run";
  const runId = cycle.runId ?? undefined;
  return [
    ...blockers.map((text): Cause => ({
      kind: "run_failed",
      occurrence: [cycle.id, text],
      summary: `The latest cycle names a blocker.\n${excerpt(text, 600)}`,
      remedy,
      runId,
    })),
    ...open.map((item): Cause => ({
      kind: "item_blocked",
      occurrence: [cycle.id],
      summary: `The latest cycle calls ${nameOfItem(item, stored.get(formatRef(item))?.title)} blocked.` +
        (item.notes ? `\n${excerpt(item.notes)}` : ""),
      remedy,
      runId,
      ...aboutItem(item),
    })),
  ];
}
