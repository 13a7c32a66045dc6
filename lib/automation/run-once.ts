import { join } from "node:path";
import { settleReviews } from "../coordination/reviews.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Cycle, Run, RunOutcome } from "../store/records.ts";
import type { Check } from "../system/check.ts";
import { explain, throwIfStopped, usageError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { LastLines } from "../system/last-lines.ts";
import { emptyReport, readReport, type Report } from "./agent-result.ts";
import { stoppable } from "./controls.ts";
import { enforceVerification } from "./enforcement.ts";
import type { Executed, ExecutorOptions } from "./executor.ts";
import { type Gate, readGate } from "./gate.ts";
import { newId } from "./ids.ts";
import { type Job, type LaunchOptions, planLaunch } from "./launch.ts";
import { Lease, LEASE_LOST } from "./lease.ts";
import { installPackages } from "./npm-install.ts";
import type { PreflightOptions } from "./preflight.ts";
import { interrupted, recoverRuns } from "./recovery.ts";
import { finishRun, type Outcome } from "./run-finish.ts";
import { settleRun } from "./run-settle.ts";
import { runFilesOf, type StartedRun, startRun, turnAway } from "./run-start.ts";

export interface RunOptions extends LaunchOptions, ExecutorOptions, Omit<ApproachOptions, "bringsAgent"> {
  runId?: string;
  owner?: string;
  /** Told when a run starts, for a live display. */
  onStart?(run: Run, gate: Gate, output: LastLines): void;
}

/** `workItem`, `worktree` and `execution` are null outside executor mode. */
export interface RunResult extends Executed {
  runId: string;
  status: RunOutcome;
  summary: string;
  /** Why DevNexus, and not the agent, decided the status. */
  reason: string | null;
  /** What would let a run start, if the gate turned this one away. */
  remedy: string | null;
  preflight: Check[];
  contextFile: string | null;
  resultFile: string | null;
  logFile: string | null;
  /** Null if no agent was launched. */
  launch: Report | null;
  run: Run;
}

const NOT_EXECUTED: Executed = { workItem: null, worktree: null, execution: null };

export interface ApproachOptions extends PreflightOptions {
  skipBaseline?: boolean;
  /** Told when the checks of a component's baseline start. */
  onBaseline?(componentId: string): void;
}

/** Tidies up after dead runs and finished reviews, reads the gate, and checks the baseline if the gate is open. */
export async function approachGate(workspace: Workspace, options: ApproachOptions): Promise<Gate> {
  await recoverRuns(workspace);
  await settleReviews(workspace);
  const { host, project } = workspace;
  // Preflight reports what this could not mend.
  if (project.automation.enabled && project.automation.safety.allowDependencyInstall) {
    const { summary, nextAction } = await installPackages(host, project);
    if (nextAction) host.warn(`${summary} ${nextAction}`);
  }
  const gate = await readGate(workspace, options);
  const components = project.components.filter(({ id, verification }) =>
    verification.baseline && gate.work.components.some(({ componentId }) => componentId === id)
  );
  if (gate.status !== "ready" || options.skipBaseline || components.length === 0) return gate;

  const { checkBaselines } = await import("./baseline.ts");
  const { failures, hasRun } = await checkBaselines(workspace, components, options);
  if (!hasRun) return gate;
  const after = await readGate(workspace, options, failures);
  if (after.reason !== "baseline_failed") { for (const each of failures) host.warn(`${each.summary}\n${each.remedy}`); }
  return after;
}

/** Launches one agent if the gate is open, and records what happened either way. */
export function runOnce(workspace: Workspace, options: RunOptions = {}): Promise<RunResult> {
  const runId = options.runId ??
    newId(workspace.project.automation.mode === "run_once" ? "run" : "agent", timestamp(workspace.host));
  return stoppable(workspace, async (workspace) => {
    while (true) {
      const gate = await approachGate(workspace, { ...options, bringsAgent: !!options.command });
      throwIfStopped(workspace.host.signal, "Nothing was launched.");
      if (gate.status !== "ready") {
        return resultOf(workspace, gate, await turnAway(workspace, gate, runId, { named: !!options.runId }));
      }
      const ran = await runThroughGate(workspace, gate, { ...options, runId, inCycle: false });
      if (ran) return ran.result;
    }
  });
}

/** Does one run behind an open gate. Returns nothing if another launcher was quicker. */
export async function runThroughGate(
  workspace: Workspace,
  gate: Gate,
  options: RunOptions & { runId: string; inCycle: boolean },
): Promise<{ result: RunResult; cycle: Cycle | null } | undefined> {
  const { project } = workspace;
  const { runId, owner = "run-once", inCycle } = options;
  const executed: Executed = { ...NOT_EXECUTED };
  const job = project.automation.mode === "run_once"
    ? (await import("./executor.ts")).planExecution(workspace, gate, options, executed)
    : await planEnforcedLaunch(workspace, gate, options);
  if (workspace.store.server && project.components.some(({ publication }) => publication.push)) {
    await (await import("./fetch-targets.ts")).fetchTargets(workspace);
  }
  const started = await startRun(workspace, gate, { runId, owner, kind: "launched", inCycle });
  if (!started) return;
  const lease = workspace.store.server && new Lease(workspace, started.lock);
  try {
    const lastLines = new LastLines();
    options.onStart?.(started.run, gate, lastLines);
    const outcome = await job(lease?.workspace ?? workspace, started, lastLines).catch(brokenLaunch);
    const isLate = lease?.isLost;
    await lease?.release();
    const { run, cycle } = lease
      ? await settleRun(workspace, started, isLate ? await tooLate(workspace, started, outcome) : outcome)
      : await finishRun(workspace, started.lock, outcome);
    return { result: { ...resultOf(workspace, gate, run), ...executed }, cycle };
  } finally {
    await lease?.release();
    started.letGo();
  }
}

/** However an agent ended, it counts as interrupted if that was after its lease was lost. */
async function tooLate({ host, project }: Workspace, { run, lock }: StartedRun, { usage }: Outcome): Promise<Outcome> {
  const report = lock.agent ? await readReport(runFilesOf(project, run.id).resultFile, timestamp(host)) : undefined;
  return { ...interrupted(LEASE_LOST, report), profileId: run.profileId, usage: usage ?? run.usage };
}

async function planEnforcedLaunch(workspace: Workspace, gate: Gate, options: RunOptions): Promise<Job> {
  const { branchName, worktreeName, baseRef, full } = options;
  if (branchName ?? worktreeName ?? baseRef ?? full) {
    const message =
      "--branch, --worktree-name, --base-ref and --full are for the mode run_once, and this is agent_launch.";
    throw usageError(message, "Leave them out: a launched agent prepares its own worktrees.");
  }
  const launch = await planLaunch(workspace, gate, options);
  return async (workspace, started, lastLines) =>
    enforceVerification(workspace, started.lock, await launch(workspace, started, lastLines), lastLines);
}

/** A full disk, say, must not leave the lock taken or the run unrecorded. */
function brokenLaunch(error: unknown): Outcome {
  const { message, hint } = explain(error);
  return { ...emptyReport("failed", `The launch failed: ${message} ${hint}`), reason: "launch_error", error: message };
}

function resultOf({ project }: Workspace, gate: Gate, run: Run): RunResult {
  const { id: runId, reason, commitIds, verification, publicationDecision, error } = run;
  const [status, summary] = [run.status as RunOutcome, run.summary!];
  const files = run.launched && project.automation.mode === "agent_launch" ? runFilesOf(project, runId) : null;
  return {
    runId,
    status,
    summary,
    reason,
    remedy: gate.remedy,
    preflight: gate.preflight,
    contextFile: files?.contextFile ?? null,
    resultFile: files?.resultFile ?? null,
    logFile: run.logPath && join(project.root, run.logPath),
    launch: files && { status, summary, commitIds, verification, publicationDecision, error },
    ...NOT_EXECUTED,
    run,
  };
}
