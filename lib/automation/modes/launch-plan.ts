import { join } from "node:path";
import { makeCacheFolder } from "../../agents/launch/caches.ts";
import { type Coordinator, coordinatorOf, type LaunchLine, launchLineOf } from "../../agents/launch/launch-line.ts";
import { isPreset, programOf } from "../../agents/programs/all.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Run } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { makeFolder, writeFile } from "../../system/files/files.ts";
import { type Environment, type Host, withholding } from "../../system/host.ts";
import { isRecord } from "../../system/text/json.ts";
import { type Gate, type GateDecision, readGate } from "../gate/gate.ts";
import { newId, runFilesOf } from "../run/files.ts";
import { commandEnvironment, launchVariables } from "./agent-contract.ts";
import type { ModeOptions } from "./mode.ts";

export interface LaunchPlan extends LaunchLine {
  promptFile: string;
  /** The whole environment, including secrets. */
  env: Environment;
  timeoutMs: number | null;
  remainingUsd: number | null;
}

/** Everything about how one run's agent is started. */
export function launchPlanOf(
  workspace: Workspace,
  { work, ceilingUsd, activeRuns }: Gate,
  run: Pick<Run, "id" | "startedAt" | "profileId">,
  coordinator: Coordinator,
  options: ModeOptions,
  shellVariables: Environment = {},
): LaunchPlan {
  const { host, project } = workspace;
  const { agent } = project.automation;
  const { folder, shortContextFile, resultFile } = runFilesOf(project, run.id);
  const env = { ...commandEnvironment(workspace, launchVariables(project, run, work.items.map(({ id }) => id))) };
  const facts = {
    promptFile: join(folder, "prompt.md"),
    timeoutMs: options.timeoutMs ?? agent.timeoutMs,
    remainingUsd: ceilingUsd,
  };
  const line = launchLineOf(host, project, coordinator, {
    ...facts,
    runId: run.id,
    mayOverlap: !!activeRuns,
    shortContextFile,
    resultFile,
    env,
    shellVariables,
  });
  for (const [name, value] of Object.entries(line.environment)) env[name] = mergeJsonSettings(env[name], value);
  const program = typeof coordinator !== "string" && isPreset(coordinator) ? programOf(coordinator) : null;
  return { ...line, ...facts, env: withholding(env, program?.withheldVariables?.(env) ?? []) };
}

/** Makes the folders and files that the launch line expects. */
export function makeLaunchFiles(host: Host, { caches, folders, files, prompt, promptFile }: LaunchPlan): void {
  if (caches) makeCacheFolder(host, caches);
  folders.forEach(makeFolder);
  if (prompt) writeFile(promptFile, prompt, { durable: false });
  for (const [path, text] of Object.entries(files)) writeFile(path, text, { durable: false });
}

/** If both values are JSON, merges our settings over the user's. Otherwise returns our value. */
export function mergeJsonSettings(theirs: string | undefined, ours: string): string {
  const merge = (under: unknown, over: unknown): unknown =>
    isRecord(under) && isRecord(over)
      ? { ...under, ...Object.fromEntries(Object.keys(over).map((key) => [key, merge(under[key], over[key])])) }
      : over;
  try {
    return JSON.stringify(merge(JSON.parse(theirs ?? ""), JSON.parse(ours)));
  } catch {
    return ours;
  }
}

export interface LaunchPreview
  extends
    Pick<GateDecision, "status" | "summary" | "remedy" | "profileId">,
    Omit<LaunchLine, "folders" | "files" | "caches" | "placeholders" | "heldPaths" | "cwd"> {
  dryRun: true;
  /** Null in executor mode, where it is a worktree that is yet to be made. */
  cwd: string | null;
}

/** What the next launch would start, and whether the gate would let it. It starts and records nothing. */
export async function previewLaunch(
  workspace: Workspace,
  options: ModeOptions & { runIdPrefix: string },
): Promise<LaunchPreview> {
  const { project } = workspace;
  const { mode, executor } = project.automation;
  const gate = await readGate(workspace, { bringsAgent: !!options.command });
  const verdict = { dryRun: true as const, status: gate.status, summary: gate.summary, remedy: gate.remedy };
  if (mode === "run_once") {
    const command = options.command ?? executor.command;
    if (command) return { ...verdict, profileId: null, cwd: null, environment: {}, command, prompt: null };
    const fix = "Set automation.executor.command or pass --command, or set automation.mode to agent_launch.";
    throw new NexusError("no_agent_command", "No command to run is configured.", fix);
  }
  const coordinator = coordinatorOf(project, options.command, gate.profileId);
  const profileId = typeof coordinator === "string" ? null : coordinator.id;
  const run = { id: newId(options.runIdPrefix, gate.now), startedAt: gate.now, profileId };
  const { command, cwd, environment, prompt } = launchPlanOf(workspace, gate, run, coordinator, options);
  return { ...verdict, profileId, cwd, environment, command, prompt };
}
