import { join, resolve } from "node:path";
import { programWordOf } from "../../agents/launch/coordinators.ts";
import { programOf } from "../../agents/programs/all.ts";
import { driverOf } from "../../agents/programs/drivers.ts";
import { EventStream } from "../../agents/programs/event-stream.ts";
import type { Refusal } from "../../agents/programs/program.ts";
import { reviewerProgramOf } from "../../agents/reviewers/profile.ts";
import { tracingInto } from "../../git/trace.ts";
import { expandPrefix, expandVariables } from "../../project/portable-paths.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Workspace } from "../../project/workspace.ts";
import { ANSWER_SCHEMA } from "../../review/opinion/answer.ts";
import type { Usage } from "../../store/records.ts";
import type { UnreviewedRun } from "../../store/work/opinions.ts";
import { CappedLog } from "../../system/files/capped-log.ts";
import { writeFile } from "../../system/files/files.ts";
import { type Environment, userHome } from "../../system/host.ts";
import { LastLines } from "../../system/processes/last-lines.ts";
import { shellLine } from "../../system/processes/shell.ts";
import type { Exit, Supervision } from "../../system/processes/supervise.ts";
import { isRefused } from "../modes/agent-watch.ts";
import { mergeJsonSettings } from "../modes/launch-plan.ts";
import { failureOf } from "../modes/launch.ts";
import { allowanceOf } from "./spend.ts";

/** A review is one question. `agent.timeoutMs` can only shorten this. */
const LONGEST_REVIEW_MS = 30 * 60_000;
const LONGEST_ANSWER = 1024 * 1024;

type Reason = "refused" | "budget" | "lingering";

/** The reviews of one run's work. They are part of that run, unless it has ended without them. */
export interface ReviewContext {
  run: UnreviewedRun;
  supervise(job: Omit<Supervision<Reason>, "onStart">): Promise<Exit<Reason>>;
  /** What the run's own agent has used. */
  agentUsage?: Usage | null;
  /** The live display. */
  lastLines?: LastLines;
  /** Called before each launch, with a line for people. */
  onAsk?(line: string): void;
}

export interface ReviewerLaunch {
  profile: Profile;
  prompt: string;
  /** Where it starts. */
  folder: string;
  /** A temporary folder outside that one. */
  filesFolder: string;
  traceFile: string;
  logFile: string;
  remainingUsd: number | null;
  recordSpend(total: Usage): Promise<void>;
}

export interface Reply {
  /** Its last message, or all that a command of the user's own has printed. */
  message: string;
  refusal: Refusal | null;
  /** Why it counts as failed, as the end of a sentence. */
  failure: string | null;
}

/** Starts the reviewer, and waits until none of its processes is left. */
export async function launchReviewer(
  workspace: Workspace,
  context: ReviewContext,
  launch: ReviewerLaunch,
): Promise<Reply> {
  const { host, project: { automation: { agent } } } = workspace;
  const { profile, recordSpend } = launch;
  const line = await commandLineOf(workspace, context.run, launch);
  const lastLines = new LastLines();
  const displays = context.lastLines ? [lastLines, context.lastLines] : [lastLines];
  let message = "";
  const reviewer = reviewerProgramOf(profile);
  const reader = reviewer && driverOf(profile)!.newReader(launch.filesFolder);
  const events = reader && new EventStream(
    {
      ...reader,
      event(event, now) {
        message = reviewer.answerIn(event) ?? message;
        return reader.event(event, now);
      },
    },
    host.now,
    (text) => displays.forEach((each) => each.addLine(text)),
  );

  const timeoutMs = Math.min(agent.timeoutMs ?? Infinity, LONGEST_REVIEW_MS);
  const limits = { timeoutMs, idleTimeoutMs: agent.idleTimeoutMs };
  const decoder = new TextDecoder();
  const log = new CappedLog(launch.logFile);
  let counted: Usage | null = null;
  let isOverBudget = false;
  let answeredAt: number | null = null;
  const exit = await context.supervise({
    ...line,
    ...limits,
    onOutput(bytes, channel) {
      log.write(bytes);
      if (events) return events.add(bytes, channel);
      for (const each of displays) each.add(bytes);
      if (channel === "stdout" && message.length <= LONGEST_ANSWER) message += decoder.decode(bytes, { stream: true });
    },
    async reasonToEnd() {
      if (!events) return;
      if (events.usage && events.usage !== counted) {
        await recordSpend(counted = events.usage);
        isOverBudget = !!(await allowanceOf(workspace, context.run.runSeq)).brake;
      }
      if (isRefused(events, host.now())) return "refused";
      if (isOverBudget && events.isUnfinished) return "budget";
      answeredAt = message && !events.isUnfinished ? answeredAt ?? performance.now() : null;
      if (answeredAt !== null && performance.now() - answeredAt >= agent.resultGraceMs) return "lingering";
    },
  }).finally(async () => {
    log.close();
    events?.end();
    if (events?.usage) await recordSpend(events.usage);
  });

  const refusal: Refusal | null = exit.endedFor === "budget"
    ? { kind: "budget", message: "" }
    : events?.refusal ?? null;
  // A program that has sent its last event has answered, even if it then does not exit.
  const ending = exit.endedFor === "lingering" ? undefined : failureOf(exit, limits)?.text;
  const failure = ending ?? (message.length > LONGEST_ANSWER ? "gave too long an answer" : null);
  const [lastLine] = lastLines.get(1);
  return { message, refusal, failure: failure && `${failure}${lastLine ? `. Its last output: ${lastLine}` : ""}` };
}

async function commandLineOf(
  { host, project }: Workspace,
  { runId }: UnreviewedRun,
  { profile, prompt, folder, filesFolder, traceFile, remainingUsd }: ReviewerLaunch,
): Promise<{ command: string; cwd: string; env: Environment }> {
  const { root, primary } = project;
  // It is not told where the project or its store is. The marks by which its processes are found must stay.
  const inherited = Object.entries(host.env).filter(([name]) => !/^DEV_NEXUS_(?!PROCESS_)/.test(name));
  const env: Record<string, string> = {
    ...Object.fromEntries(inherited),
    ...expandVariables(host, root, primary.publication.commandEnvironment),
    ...tracingInto(traceFile),
    // With this, DevNexus refuses it a decision or a `resume`.
    DEV_NEXUS_RUN_ID: runId,
  };
  const request = { profile, folder, filesFolder, remainingUsd, inherited: env, userHome: userHome(host) };
  const invocation = await reviewerProgramOf(profile)?.invocation({ ...request, schema: ANSWER_SCHEMA }) ??
    { args: profile.args.map((arg) => expandPrefix(host, root, arg)) };
  for (const [name, value] of Object.entries(invocation.env ?? {})) env[name] = mergeJsonSettings(env[name], value);
  for (const name of programOf(profile)?.withheldVariables?.(env) ?? []) delete env[name];
  const promptFile = join(filesFolder, "prompt.md");
  const files = { ...invocation.files, [promptFile]: prompt };
  for (const [path, text] of Object.entries(files)) writeFile(path, text, { durable: false });
  const word = programWordOf(host, project, profile);
  const line = shellLine([/[/\\]/.test(word) ? resolve(root, word) : word, ...invocation.args], host.platform);
  return { command: `${line} < ${shellLine([promptFile], host.platform)}`, cwd: folder, env };
}
