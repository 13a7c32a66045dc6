import { join } from "node:path";
import { expandVariables } from "../../project/portable-paths.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Verification } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, makeFolder } from "../../system/files/files.ts";
import { type Environment, timestamp } from "../../system/host.ts";
import { LastLines } from "../../system/processes/last-lines.ts";
import { type Exit, supervise, type Supervision } from "../../system/processes/supervise.ts";
import { formatDuration } from "../../system/time.ts";
import { savedRules, type VariableRule, withRules, withWorktreePaths } from "../dependencies/environment.ts";
import { contextFilesOf } from "../prepare/context.ts";
import type { Worktree } from "../records.ts";
import type { Source } from "../source.ts";
import { TestCounter } from "./test-counter.ts";

/** How configured commands are run. A run passes its own `supervisor`, which records each process in its lock. */
export interface CommandOptions {
  supervisor?(job: Omit<Supervision<never>, "onStart">): Promise<Exit<"interrupted">>;
  /** Takes the place of the caller's environment. */
  env?: Environment;
  timeoutMs?: number;
  /** Called before each command, to show progress. */
  onCommand?(command: string): void;
}

export interface CommandOutcome extends Verification {
  summary: string;
  /** The end of its output, which is shown but never stored. */
  output: string[];
  /** For a check that failed: what would most likely make it pass. */
  likelyFix?: string;
  /** For a check: the lock file that its dependencies were not installed from. */
  outdatedFor?: string;
  /** For a check that failed: its dependencies were copied from the user's checkout, and could have been installed. */
  couldReinstall?: boolean;
  /** For a check: how many tests its output says have passed, if it says so in a known form. */
  testsPassed?: number;
}

/** Overrides of a command's folder and environment. */
export interface CommandPlace {
  /** From the top of the worktree. The default is the component's folder. */
  folder?: string;
  rules?: VariableRule[];
  variables?: Environment;
  onOutput?(bytes: Uint8Array, stream: string): void;
}

const SHOWN_LINES = 40;

function worktreeVariables({ host, project }: Workspace, source: Source, worktree: Worktree): Environment {
  const { contextJsonPath, briefingPath } = contextFilesOf(worktree.worktreePath);
  return {
    ...expandVariables(host, project.root, source.publication.commandEnvironment),
    DEV_NEXUS_PROJECT_ROOT: project.root,
    DEV_NEXUS_SOURCE_ROOT: source.sourceRoot,
    DEV_NEXUS_CHECKOUT_PATH: source.top ?? "",
    DEV_NEXUS_WORKTREE_PATH: worktree.worktreePath,
    DEV_NEXUS_WORKTREE_BRANCH: worktree.branchName ?? "",
    DEV_NEXUS_WORK_ITEM_ID: worktree.workItem?.id ?? "",
    DEV_NEXUS_WORK_ITEM_TITLE: worktree.workItem?.title?.replaceAll("\0", "") ?? "",
    DEV_NEXUS_CONTEXT_FILE: contextJsonPath,
    DEV_NEXUS_BRIEFING_FILE: briefingPath,
    DEV_NEXUS_PORT: `${worktree.port}`,
  };
}

/** Runs a configured command in a worktree. A command that fails is an outcome; being stopped is an error. */
export async function runInWorktree(
  workspace: Workspace,
  source: Source,
  worktree: Worktree,
  command: string,
  options: CommandOptions,
  { folder = source.subfolder, rules = savedRules(worktree.worktreePath), variables, onOutput }: CommandPlace = {},
): Promise<CommandOutcome> {
  const { host, project: { automation } } = workspace;
  const timeoutMs = options.timeoutMs ?? automation.executor.timeoutMs ?? automation.agent.timeoutMs;
  const lastLines = new LastLines();
  const cwd = join(worktree.worktreePath, folder);
  const inherited = withWorktreePaths(workspace, source, worktree.worktreePath, options.env ?? host.env);
  if (exists(worktree.worktreePath)) makeFolder(cwd);
  options.onCommand?.(command);
  const { code, signal, endedFor } = await (options.supervisor ?? ((job) => supervise(host, job)))({
    command,
    cwd,
    env: { ...withRules(host, inherited, rules), ...variables, ...worktreeVariables(workspace, source, worktree) },
    timeoutMs,
    onOutput(bytes, stream) {
      lastLines.add(bytes);
      onOutput?.(bytes, stream);
    },
  });
  if (endedFor === "interrupted" || host.signal.aborted) {
    throw new NexusError("interrupted", `It was stopped while this ran: ${command}`, "Start it again when ready.");
  }
  const ending = signal ? `was killed by ${signal}` : `exited with code ${code}`;
  const summary = endedFor ? `timed out after ${formatDuration(timeoutMs!)}` : ending;
  const status = code === 0 && !endedFor ? "passed" : "failed";
  return { command, status, summary, recordedAt: timestamp(host), output: lastLines.get(SHOWN_LINES) };
}

/** Runs a verification command. Test runners take `CI` to mean that they must not watch, prompt or write snapshots. */
export async function runCheck(
  workspace: Workspace,
  source: Source,
  worktree: Worktree,
  command: string,
  options: CommandOptions,
): Promise<CommandOutcome> {
  const timeoutMs = source.verification.timeoutMs ?? options.timeoutMs;
  const counter = new TestCounter();
  const place: CommandPlace = { variables: { CI: "true" }, onOutput: (bytes, stream) => counter.add(bytes, stream) };
  const outcome = await runInWorktree(workspace, source, worktree, command, { ...options, timeoutMs }, place);
  return { ...outcome, testsPassed: counter.finish() };
}

export function withoutOutput({ command, status, summary, recordedAt }: CommandOutcome): Verification {
  return { command, status, summary, recordedAt };
}
