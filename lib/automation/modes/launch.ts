import { join, resolve } from "node:path";
import { holdPaths } from "../../agents/launch/held-paths.ts";
import { coordinatorOf, isSandboxed } from "../../agents/launch/launch-line.ts";
import { watchPlaceholders } from "../../agents/launch/placeholders.ts";
import { startSigningRelay } from "../../agents/launch/signing-relay.ts";
import { programOf } from "../../agents/programs/all.ts";
import { readerOf } from "../../agents/programs/drivers.ts";
import { EventStream } from "../../agents/programs/event-stream.ts";
import type { Refusal } from "../../agents/programs/program.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Workspace } from "../../project/workspace.ts";
import { reportedOutcome, type RunReason } from "../../store/records.ts";
import { cooldowns } from "../../store/runs/cooldowns.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { messageOf, NexusError, usageError } from "../../system/errors.ts";
import { CappedLog } from "../../system/files/capped-log.ts";
import { timestamp } from "../../system/host.ts";
import type { Exit, Supervision } from "../../system/processes/supervise.ts";
import { shorten } from "../../system/text/text.ts";
import { formatDuration } from "../../system/time.ts";
import { noteEdits } from "../evidence/checkout/plain-edits.ts";
import { endOfCooldown } from "../gate/cooldowns.ts";
import type { Gate } from "../gate/gate.ts";
import { readReport } from "../run/agent-result.ts";
import { runFilesOf } from "../run/files.ts";
import { emptyReport, interrupted, type Outcome, type Report } from "../run/outcome.ts";
import { writeLaunchContext } from "./agent-contract.ts";
import { AgentWatch } from "./agent-watch.ts";
import { type LaunchPlan, launchPlanOf, makeLaunchFiles } from "./launch-plan.ts";
import type { ActiveRun, Mode, ModeOptions } from "./mode.ts";

/** A preset's command line is kilobytes long, so reports keep only its start. */
const KEPT_OF_PRESET_LINE = 120;

/** Launches the configured agent, which chooses its own work. */
export function launchMode(workspace: Workspace, gate: Gate, options: ModeOptions): Mode {
  const { host, project } = workspace;
  const { branchName, worktreeName, baseRef, full } = options;
  if (branchName ?? worktreeName ?? baseRef ?? full) {
    const message =
      "--branch, --worktree-name, --base-ref and --full are for the mode run_once, and this is agent_launch.";
    throw usageError(message, "Leave them out: a launched agent prepares its own worktrees.");
  }
  const coordinator = coordinatorOf(project, options.command, gate.profileId);
  const profile = typeof coordinator === "string" ? null : coordinator;
  return {
    kind: "launched",
    profileId: profile?.id ?? null,
    async launch(active) {
      const folder = join(runFilesOf(project, active.run.id).folder, "signing");
      const relay = isSandboxed(coordinator) ? await startSigningRelay(host, project, folder) : null;
      try {
        const plan = launchPlanOf(workspace, gate, active.run, coordinator, options, relay?.variables);
        writeLaunchContext(workspace, active.run, gate.work);
        return { outcome: await superviseAgent(active, plan, profile) };
      } finally {
        await relay?.close();
      }
    },
  };
}

/** Starts the agent, waits until none of its processes is left, and says how it went. */
async function superviseAgent(active: ActiveRun, plan: LaunchPlan, profile: Profile | null): Promise<Outcome> {
  const { run, lease, live: { output: lastLines } } = active;
  const { workspace } = lease;
  const { host, project } = workspace;
  const limits = { timeoutMs: plan.timeoutMs, idleTimeoutMs: project.automation.agent.idleTimeoutMs };
  makeLaunchFiles(host, plan);

  const program = profile && programOf(profile);
  const onEdits = (paths: string[]) => {
    try {
      noteEdits(runFilesOf(project, run.id).editsFile, paths.map((path) => resolve(plan.cwd, path)));
    } catch (error) {
      host.warn(`The agent's edits could not be noted: ${messageOf(error)}`);
    }
  };
  const reader = profile && readerOf(profile, runFilesOf(project, run.id).folder);
  const events = !reader ? null : new EventStream(reader, host.now, (text) => lastLines.addLine(text), onEdits);
  const watch = new AgentWatch(workspace, active, events);
  const log = new CappedLog(join(project.root, run.logPath!));
  const releaseHeldPaths = await holdPaths(host, plan.heldPaths);
  const releasePlaceholders = watchPlaceholders(plan.placeholders);
  const exit = await lease.supervise({
    command: plan.command,
    cwd: plan.cwd,
    env: plan.env,
    ...limits,
    onOutput(bytes, channel) {
      log.write(bytes);
      if (events) events.add(bytes, channel);
      else lastLines.add(bytes);
    },
    isActive: () => watch.isWaitingForCommand(plan.timeoutMs),
    reasonToEnd: () => watch.reasonToEnd(),
  }).catch((error) => {
    releasePlaceholders(true);
    throw error;
  }).finally(() => {
    releaseHeldPaths();
    log.close();
  });
  releasePlaceholders(!!exit.endedFor || exit.code !== 0);
  events?.end();

  const report = await readReport(runFilesOf(project, run.id).resultFile, timestamp(host));
  const usage = events?.usage ?? null;
  if (exit.endedFor === "interrupted") return { ...interrupted("it was stopped", report), usage };
  if (plan.remainingUsd && program?.reportsCost && usage?.costUsd === null) {
    host.warn(`The run ${run.id} reported no cost, so it does not count against budget.maxUsd.`);
  }
  // A spending limit from the user's own arguments is not our budget, so reaching it is an ordinary failure.
  const isUsersOwnLimit = events?.refusal?.kind === "budget" && !(plan.prompt && plan.remainingUsd);
  const reported = isUsersOwnLimit ? null : events?.refusal ?? null;
  const refusal: Refusal | null = exit.endedFor === "budget"
    ? { kind: "budget", message: watch.brake!.summary }
    : reported;
  const refused = refusal && await outcomeOfRefusal(workspace, lease.lock, profile!, refusal);
  if (refused && report instanceof NexusError) return { ...refused, usage };

  const command = plan.prompt ? shorten(plan.command, KEPT_OF_PRESET_LINE) : plan.command;
  // If the agent had written its result, it does not matter that it was cut off afterwards.
  const wasCutOff = !(report instanceof NexusError) && !!(exit.endedFor || refusal);
  // After a result, the last output is only the agent's closing words, unless the program said why it gave up.
  const lastLine = events?.failure ?? (report instanceof NexusError ? lastLines.get(1)[0] : undefined);
  const ending = { command, exit, failure: wasCutOff ? null : failureOf(exit, limits), lastLine };
  return { ...outcomeOf(report, ending, timestamp(host)), usage };
}

/** Starts a cooldown for the profile where that helps, and gives the outcome of a run that got no further. */
async function outcomeOfRefusal(
  { host, project, store }: Workspace,
  lock: RunLock,
  profile: Profile,
  { kind, message, resetsAt }: Refusal,
): Promise<Outcome> {
  const outcome = (status: Report["status"], summary: string): Outcome => ({
    ...emptyReport(status, summary),
    reason: kind,
    error: status === "blocked" ? summary : null,
  });
  if (kind === "budget") return outcome("skipped", `The agent was ended at the budget's ceiling. ${message}`.trim());

  const { title, loginCommand, loginNote } = programOf(profile)!;
  const until = endOfCooldown(timestamp(host), resetsAt);
  if (kind === "usage_limit" || profile.id !== project.automation.agent.coordinatorProfileId) {
    await cooldowns.put(store, profile.id, { profileId: profile.id, until, runSeq: lock.runSeq });
  }
  if (kind === "usage_limit") {
    return outcome(
      "skipped",
      `The profile ${profile.id} met a usage limit, and is cooling down until ${until}. ${title} said: ${message}`,
    );
  }
  // The service's message is left out, since it may quote the API key.
  return outcome(
    "blocked",
    `The login of ${title} is missing or was rejected (profile ${profile.id}). ` +
      `Log in ${loginCommand ? `with \`${loginCommand}\`` : "to it"}, or correct its API key, and run again. ${
        loginNote ?? ""
      }`.trim(),
  );
}

interface Ending {
  command: string;
  exit: Exit<string>;
  failure: ReturnType<typeof failureOf>;
  lastLine: string | undefined;
}

function outcomeOf(
  report: Report | NexusError,
  { command, exit, failure, lastLine }: Ending,
  recordedAt: string,
): Outcome {
  const hasResult = !(report instanceof NexusError);
  const ending = failure?.text ??
    (exit.endedFor || exit.code ? "was ended after writing its result" : "exited with code 0");
  const verification = [
    { command, status: failure ? "failed" as const : "passed" as const, summary: `The agent ${ending}.`, recordedAt },
    ...hasResult ? report.verification : [],
  ];
  if (hasResult && !failure) return { ...report, verification };

  const cause = failure ? `The agent ${failure.text}.` : (report as NexusError).message;
  const lastOutput = lastLine ? ` Its last output: ${lastLine}` : "";
  const reported = hasResult ? ` It had reported ${report.status}: ${report.summary}` : "";
  return {
    ...hasResult ? report : emptyReport("failed", ""),
    status: "failed",
    reason: failure?.reason ?? (report as NexusError).code,
    summary: cause + lastOutput + reported,
    error: cause,
    verification,
    overruledReport: hasResult ? reportedOutcome(report) : null,
  };
}

/** Why a command counts as failed, as the end of a sentence, or null if it does not. */
export function failureOf(
  { code, signal, endedFor }: Exit<string>,
  { timeoutMs, idleTimeoutMs }: Pick<Supervision<string>, "timeoutMs" | "idleTimeoutMs">,
): { reason: RunReason; text: string } | null {
  if (endedFor === "timeout") return { reason: endedFor, text: `timed out after ${formatDuration(timeoutMs!)}` };
  if (endedFor === "idle_timeout") {
    return { reason: endedFor, text: `was ended after ${formatDuration(idleTimeoutMs!)} of silence` };
  }
  if (code === 0) return null;
  return { reason: "exit_code", text: signal ? `was killed by ${signal}` : `exited with code ${code}` };
}
