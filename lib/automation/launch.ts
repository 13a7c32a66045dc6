import { join } from "node:path";
import { launchLineOf } from "../agents/launch-line.ts";
import type { EligibleWork } from "../backlog/eligibility.ts";
import type { Workspace } from "../project/workspace.ts";
import { CappedLog } from "../system/capped-log.ts";
import { NexusError } from "../system/errors.ts";
import { fileStamp } from "../system/files.ts";
import { timestamp } from "../system/host.ts";
import type { LastLines } from "../system/last-lines.ts";
import { commandEnvironment, launchVariables, writeLaunchContext } from "./agent-contract.ts";
import { emptyReport, readReport } from "./agent-result.ts";
import type { Gate } from "./gate.ts";
import { interrupted } from "./recovery.ts";
import type { Outcome } from "./run-finish.ts";
import { failureOf, superviseInRun } from "./run-process.ts";
import { runFilesOf, type StartedRun } from "./run-start.ts";

export interface LaunchOptions {
  /** A shell line that takes the place of the configured agent. */
  command?: string;
  timeoutMs?: number;
}

/** The work of a run, once it has the lock. `lastLines` is fed with its output, for a live display. */
export type Job = (started: StartedRun, lastLines: LastLines) => Promise<Outcome>;

/** Settles what to launch. It fails before anything is locked or recorded if there is nothing. */
export function planLaunch(workspace: Workspace, { work }: Gate, options: LaunchOptions): Promise<Job> {
  const command = launchLineOf(workspace.host, workspace.project, options.command);
  return Promise.resolve((started, lastLines) =>
    launchAgent(workspace, started, { ...options, command, work, lastLines })
  );
}

/** Starts the agent, waits until nothing of it is left, and says how it went. */
async function launchAgent(
  workspace: Workspace,
  { run, lock }: StartedRun,
  launch: LaunchOptions & { command: string; work: EligibleWork; lastLines: LastLines },
): Promise<Outcome> {
  const { host, project } = workspace;
  const { agent } = project.automation;
  const { command, work, lastLines } = launch;
  const { resultFile } = runFilesOf(project, run.id);
  const limits = { timeoutMs: launch.timeoutMs ?? agent.timeoutMs, idleTimeoutMs: agent.idleTimeoutMs };
  writeLaunchContext(workspace, run, work);

  const log = new CappedLog(join(project.root, run.logPath!));
  const exit = await superviseInRun(workspace, lock, {
    command,
    cwd: project.root,
    env: commandEnvironment(workspace, launchVariables(project, run, work.items.map(({ id }) => id))),
    ...limits,
    onOutput(bytes) {
      log.write(bytes);
      lastLines.add(bytes);
    },
    reasonToEnd: lingeringAfterResult(resultFile, agent.resultGraceMs),
  }).finally(() => log.close());

  const recordedAt = timestamp(host);
  const report = await readReport(resultFile, recordedAt);
  if (exit.endedFor === "interrupted") return interrupted("it was stopped", report);
  const hasResult = !(report instanceof NexusError);
  // An agent that we ended after it had written its result has said all that it had to say.
  const failure = hasResult && exit.endedFor ? null : failureOf(exit, limits);
  const ending = failure?.text ?? (exit.endedFor ? "was ended after writing its result" : "exited with code 0");
  const verification = [
    { command, status: failure ? "failed" as const : "passed" as const, summary: `The agent ${ending}.`, recordedAt },
    ...hasResult ? report.verification : [],
  ];
  if (hasResult && !failure) return { ...report, verification };

  const cause = failure ? `The agent ${failure.text}.` : (report as NexusError).message;
  const [lastLine] = lastLines.get(1);
  const detail = hasResult
    ? ` It had reported ${report.status}: ${report.summary}`
    : lastLine
    ? ` Its last output: ${lastLine}`
    : "";
  return {
    ...hasResult ? report : emptyReport("failed", ""),
    status: "failed",
    reason: failure?.reason ?? (report as NexusError).code,
    summary: cause + detail,
    error: cause,
    verification,
  };
}

/** Notices a valid result file that has not changed for `graceMs`. */
function lingeringAfterResult(file: string, graceMs: number): () => Promise<"lingering" | undefined> {
  let seen: string | null = null;
  let endAt = Infinity;
  return async () => {
    const stamp = fileStamp(file);
    if (stamp !== seen) {
      seen = stamp;
      endAt = await readReport(file, "") instanceof NexusError ? Infinity : performance.now() + graceMs;
    }
    return performance.now() >= endAt ? "lingering" : undefined;
  };
}
