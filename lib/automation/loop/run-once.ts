import { join } from "node:path";
import type { Workspace } from "../../project/workspace.ts";
import type { Run, RunOutcome, RunReason } from "../../store/records.ts";
import type { Check } from "../../system/check.ts";
import { throwIfStopped } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import type { Gate } from "../gate/gate.ts";
import { configuredMode, type Executed, type ModeOptions } from "../modes/mode.ts";
import { newId, runFilesOf } from "../run/files.ts";
import type { Report } from "../run/outcome.ts";
import { performRun, type RunRequest } from "../run/run.ts";
import { recordRefusedRun } from "../run/start.ts";
import { stoppable } from "./controls.ts";

export type RunOptions =
  & ModeOptions
  & Partial<Pick<RunRequest, "runId" | "owner" | "skipBaseline" | "onBaseline" | "onLateReview" | "onStart">>;

/** `workItem`, `worktree` and `execution` are null outside executor mode. */
export interface RunResult extends Executed {
  runId: string;
  status: RunOutcome;
  summary: string;
  /** Why DevNexus, and not the agent, decided the status. */
  reason: RunReason | null;
  /** What would let a run start, if the gate refused this one. */
  remedy: string | null;
  preflight: Check[];
  contextFile: string | null;
  resultFile: string | null;
  logFile: string | null;
  /** Null if no agent was launched. */
  launch: Report | null;
  run: Run;
}

/** Launches one agent if the gate is open, and records what happened either way. */
export function runOnce(workspace: Workspace, options: RunOptions = {}): Promise<RunResult> {
  const prefix = workspace.project.automation.mode === "run_once" ? "run" : "agent";
  const { runId = newId(prefix, timestamp(workspace.host)), owner = "run-once" } = options;
  return stoppable(workspace, async (workspace) => {
    const { gate, finished } = await performRun(workspace, {
      ...options,
      runId,
      owner,
      inCycle: false,
      bringsAgent: !!options.command,
      modeFor: (gate) => configuredMode(workspace, gate, options),
    });
    if (!finished) throwIfStopped(workspace.host.signal, "Nothing was launched.");
    const run = finished?.run ?? await recordRefusedRun(workspace, gate, runId, { named: !!options.runId });
    return runResultOf(workspace, gate, run, finished?.executed);
  });
}

export function runResultOf({ project }: Workspace, gate: Gate, run: Run, executed?: Executed): RunResult {
  const { id: runId, reason, commitIds, verification, publicationDecision, error } = run;
  const status = run.status as RunOutcome;
  const summary = run.summary!;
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
    ...executed ?? { workItem: null, worktree: null, execution: null },
    run,
  };
}
