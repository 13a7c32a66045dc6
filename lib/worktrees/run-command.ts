import { join } from "node:path";
import { expandVariables } from "../project/portable-paths.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Verification } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { exists, makeFolder } from "../system/files.ts";
import { type Environment, timestamp } from "../system/host.ts";
import { LastLines } from "../system/last-lines.ts";
import { type Exit, supervise, type Supervision } from "../system/supervise.ts";
import { formatDuration } from "../system/time.ts";
import { contextFilesOf } from "./context.ts";
import type { Worktree } from "./records.ts";
import type { Source } from "./source.ts";

/** How configured commands are run. A run brings its own way, so that they are on record in its lock. */
export interface CommandOptions {
  supervisor?(job: Omit<Supervision<never>, "onStart">): Promise<Exit<"interrupted">>;
  /** Takes the place of the caller's environment. */
  env?: Environment;
  timeoutMs?: number;
  /** Told before each command, for a display. */
  onCommand?(command: string): void;
}

export interface CommandOutcome extends Verification {
  /** The end of its output, which is shown but never stored. */
  output: string[];
}

const SHOWN_LINES = 20;

function worktreeVariables({ host, project }: Workspace, source: Source, worktree: Worktree): Environment {
  const { contextJsonPath, briefingPath } = contextFilesOf(worktree.worktreePath);
  return {
    ...expandVariables(host, project.root, source.publication.commandEnvironment),
    DEV_NEXUS_PROJECT_ROOT: project.root,
    DEV_NEXUS_SOURCE_ROOT: source.sourceRoot,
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
): Promise<CommandOutcome> {
  const { host, project: { automation } } = workspace;
  const timeoutMs = options.timeoutMs ?? automation.executor.timeoutMs ?? automation.agent.timeoutMs;
  const lastLines = new LastLines();
  const cwd = join(worktree.worktreePath, source.subfolder);
  if (exists(worktree.worktreePath)) makeFolder(cwd);
  options.onCommand?.(command);
  const { code, signal, endedFor } = await (options.supervisor ?? ((job) => supervise(host, job)))({
    command,
    cwd,
    env: { ...options.env ?? host.env, ...worktreeVariables(workspace, source, worktree) },
    timeoutMs,
    onOutput: (bytes) => lastLines.add(bytes),
  });
  if (endedFor === "interrupted" || host.signal.aborted) {
    throw new NexusError("interrupted", `It was stopped while this ran: ${command}`, "Start it again when ready.");
  }
  const summary = endedFor
    ? `timed out after ${formatDuration(timeoutMs!)}`
    : signal
    ? `was killed by ${signal}`
    : `exited with code ${code}`;
  const status = code === 0 && !endedFor ? "passed" : "failed";
  return { command, status, summary, recordedAt: timestamp(host), output: lastLines.get(SHOWN_LINES) };
}

export function withoutOutput({ output: _, ...verification }: CommandOutcome): Verification {
  return verification;
}
