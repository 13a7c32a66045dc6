import { join } from "node:path";
import { EventStream } from "../agents/event-stream.ts";
import { type Coordinator, coordinatorOf, isSandboxed } from "../agents/launch-line.ts";
import { watchPlaceholders } from "../agents/placeholders.ts";
import type { Refusal } from "../agents/program.ts";
import { programOf } from "../agents/programs.ts";
import { startSigningRelay } from "../agents/signing-relay.ts";
import type { Profile } from "../project/schemas/profiles.ts";
import type { Workspace } from "../project/workspace.ts";
import { cooldowns } from "../store/cooldowns.ts";
import { reportedOutcome } from "../store/records.ts";
import { CappedLog } from "../system/capped-log.ts";
import { NexusError } from "../system/errors.ts";
import { type Environment, timestamp } from "../system/host.ts";
import type { LastLines } from "../system/last-lines.ts";
import type { Exit } from "../system/supervise.ts";
import { shorten } from "../system/text.ts";
import { writeLaunchContext } from "./agent-contract.ts";
import { emptyReport, readReport, type Report } from "./agent-result.ts";
import { AgentWatch } from "./agent-watch.ts";
import type { Gate } from "./gate.ts";
import { type LaunchOptions, launchPlanOf, makeLaunchFiles } from "./launch-plan.ts";
import { interrupted } from "./recovery.ts";
import { endOfCooldown } from "./cooldowns.ts";
import type { Outcome } from "./run-finish.ts";
import { failureOf, superviseInRun } from "./run-process.ts";
import { runFilesOf, type StartedRun } from "./run-start.ts";

export type { LaunchOptions };

/** A preset's line runs to kilobytes, and would be repeated in every report. */
const KEPT_OF_PRESET_LINE = 120;

/** The work of a run, once it has the lock. `lastLines` is fed with its output, for a live display. */
export type Job = (workspace: Workspace, started: StartedRun, lastLines: LastLines) => Promise<Outcome>;

/** Settles what to launch. It fails before anything is locked or recorded if there is nothing. */
export function planLaunch(workspace: Workspace, gate: Gate, options: LaunchOptions): Promise<Job> {
  const coordinator = coordinatorOf(workspace.project, options.command, gate.profileId);
  return Promise.resolve(async (workspace, started, lastLines) => {
    const { host, project } = workspace;
    const folder = join(runFilesOf(project, started.run.id).folder, "signing");
    const relay = isSandboxed(coordinator) ? await startSigningRelay(host, project, folder) : null;
    const launch = { gate, coordinator, options, lastLines, shellVariables: relay?.variables };
    return launchAgent(workspace, started, launch).finally(() => relay?.close());
  });
}

/** Starts the agent, waits until nothing of it is left, and says how it went. */
async function launchAgent(
  workspace: Workspace,
  started: StartedRun,
  launch: {
    gate: Gate;
    coordinator: Coordinator;
    options: LaunchOptions;
    lastLines: LastLines;
    shellVariables?: Environment;
  },
): Promise<Outcome> {
  const { host, project } = workspace;
  const { gate, coordinator, options, lastLines } = launch;
  const { run, lock } = started;
  const profile = typeof coordinator === "string" ? null : coordinator;
  run.profileId = profile?.id ?? null;
  const plan = launchPlanOf(workspace, gate, run, coordinator, options, launch.shellVariables);
  const limits = { timeoutMs: plan.timeoutMs, idleTimeoutMs: project.automation.agent.idleTimeoutMs };
  writeLaunchContext(workspace, run, gate.work);
  makeLaunchFiles(host, plan);
  const removePlaceholders = watchPlaceholders(plan.placeholders);

  const program = profile && programOf(profile);
  const events = program && new EventStream(program.newReader(), host.now, (text) => lastLines.addLine(text));
  const watch = new AgentWatch(workspace, started, events);
  const log = new CappedLog(join(project.root, run.logPath!));
  const exit = await superviseInRun(workspace, lock, {
    command: plan.command,
    cwd: plan.cwd,
    env: plan.env,
    ...limits,
    onOutput(bytes, channel) {
      log.write(bytes);
      if (events) events.add(bytes, channel);
      else lastLines.add(bytes);
    },
    isActive: () => watch.waitsForUs(plan.timeoutMs),
    reasonToEnd: () => watch.reasonToEnd(),
  }).finally(() => log.close());
  events?.end();
  // After a clean exit, any that are there belong to another run.
  if (exit.endedFor || exit.code) removePlaceholders();

  const report = await readReport(runFilesOf(project, run.id).resultFile, timestamp(host));
  const account = { profileId: run.profileId, usage: events?.usage ?? null };
  if (exit.endedFor === "interrupted") return { ...interrupted("it was stopped", report), ...account };
  if (plan.remainingUsd && program?.reportsCost && account.usage?.costUsd === null) {
    host.warn(`The run ${run.id} reported no cost, so it does not count against budget.maxUsd.`);
  }
  // A ceiling in the user's own arguments is not ours, and reaching it is a failure like any other.
  const isForeign = events?.refusal?.kind === "budget" && !(plan.prompt && plan.remainingUsd);
  const refusal: Refusal | null = exit.endedFor === "budget"
    ? { kind: "budget", message: watch.brake!.summary }
    : !isForeign && events?.refusal || null;
  const turnedAway = refusal && await takeRefusal(workspace, started, profile!, refusal);
  if (turnedAway && report instanceof NexusError) return { ...turnedAway, ...account };

  const command = plan.prompt ? shorten(plan.command, KEPT_OF_PRESET_LINE) : plan.command;
  // An agent that was cut off after it had written its result has said all that it had to say.
  const wasCutOff = !(report instanceof NexusError) && !!(exit.endedFor || refusal);
  const ending = { command, exit, failure: wasCutOff ? null : failureOf(exit, limits), lastLine: lastLines.get(1)[0] };
  return { ...outcomeOf(report, ending, timestamp(host)), ...account };
}

/** Rests the profile where that helps, and gives the outcome of a run that got no further. */
async function takeRefusal(
  { host, project, store }: Workspace,
  { lock }: StartedRun,
  profile: Profile,
  { kind, message, resetsAt }: Refusal,
): Promise<Outcome> {
  const outcome = (status: Report["status"], summary: string): Outcome => ({
    ...emptyReport(status, summary),
    reason: kind,
    error: status === "blocked" ? summary : null,
  });
  if (kind === "budget") return outcome("skipped", `The agent was ended at the budget's ceiling. ${message}`.trim());

  const { title, loginCommand } = programOf(profile)!;
  const until = endOfCooldown(timestamp(host), resetsAt);
  if (kind === "usage_limit" || profile.id !== project.automation.agent.coordinatorProfileId) {
    await cooldowns.put(store, profile.id, { profileId: profile.id, until, runSeq: lock.runSeq });
  }
  if (kind === "usage_limit") {
    return outcome(
      "skipped",
      `The profile ${profile.id} met a usage limit, and rests until ${until}. ${title} said: ${message}`,
    );
  }
  // The service's own words may quote the key.
  return outcome(
    "blocked",
    `The login of ${title} is missing or was rejected (profile ${profile.id}). ` +
      `Log in with \`${loginCommand}\`, or correct its API key, and run again.`,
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
    overruledReport: hasResult ? reportedOutcome(report) : null,
  };
}
