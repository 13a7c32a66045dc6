import { call, type OptionsOf } from "../../lib/api/call.ts";
import type { RunResult } from "../../lib/automation/loop/run-once.ts";
import { findProject } from "../../lib/project/discovery.ts";
import type { AutomationConfig } from "../../lib/project/schemas/automation.ts";
import { NexusError } from "../../lib/system/errors.ts";
import runOnce from "../automation/run-once.ts";

type RunOptions = OptionsOf<typeof runOnce>;

export interface LaunchOnceOptions extends Omit<RunOptions, "branchName" | "worktreeName" | "baseRef" | "full"> {
  /** A shell line that takes the place of the configured agent. */
  command?: RunOptions["command"];
  /** Who is shown as holding the lock. */
  owner?: RunOptions["owner"];
}

/** Launches the agent once if the gate is open, and records the run. A failed run is a result, not an error. */
export function runNexusAutomationAgentLaunchOnce(options: LaunchOnceOptions = {}): Promise<RunResult> {
  return call(onlyIn("agent_launch"), options);
}

export interface ExecuteOnceOptions extends LaunchOnceOptions, Pick<RunOptions, "branchName" | "worktreeName"> {
  /** By default, the target branch. */
  baseRef?: RunOptions["baseRef"];
  /** Also run `verification.fullCommands`. */
  full?: RunOptions["full"];
}

/** Runs the executor's command on the first eligible item, in a new worktree, verifies it, and records the run. */
export function runNexusAutomationOnce(options: ExecuteOnceOptions = {}): Promise<RunResult> {
  return call(onlyIn("run_once"), options);
}

/** The command runs in the configured mode. Each function is for one mode, so it refuses the other. */
function onlyIn(mode: AutomationConfig["mode"]): typeof runOnce {
  return {
    ...runOnce,
    async run(input, context) {
      const { automation, configPath } = await findProject({ ...context.host, warn() {} }, input);
      if (!automation.enabled || automation.mode === mode) return runOnce.run(input, context);
      const message = `This function needs automation.mode to be ${mode}, but it is ${automation.mode}.`;
      throw new NexusError("wrong_mode", message, `Change it in ${configPath}, or call the function for that mode.`);
    },
  };
}
