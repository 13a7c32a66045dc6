import { call, type OptionsOf } from "../../lib/api/call.ts";
import type { RunResult } from "../../lib/automation/loop/run-once.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { findProject } from "../../lib/project/discovery.ts";
import type { AutomationConfig } from "../../lib/project/schemas/automation.ts";
import type { Run } from "../../lib/store/records.ts";
import { messageOf, NexusError } from "../../lib/system/errors.ts";
import runOnce from "../automation/run-once.ts";
import { loopInput } from "../automation/shared/input.ts";
import { followLoop, type LoopReport } from "../automation/shared/live-run.ts";
import run from "../run.ts";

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

/** What {@link runLoop} tells its `onProgress`. A later release may add types. */
export type LoopEvent =
  | { type: "started"; run: Run }
  | { type: "finished"; run: Run }
  | { type: "waiting"; summary: string };

export interface RunLoopOptions extends Omit<OptionsOf<typeof run>, "dryRun"> {
  /** How many agents may run at once. By default, one. */
  parallel?: number;
  /** The profiles that take turns in place of the coordinator. */
  profileIds?: string[];
  /** Called when a run starts or has been recorded, and when the gate allows no run. What it throws becomes a warning. */
  onProgress?(event: LoopEvent): void;
}

/**
 * Does what `dev-nexus run` does: launches agents until no work is eligible or a brake holds. Aborting `signal` ends
 * and records every run, and gives the `stoppedReason` `interrupted`. A failed run is a result, not an error.
 */
export function runLoop({ onProgress, ...options }: RunLoopOptions = {}): Promise<LoopReport> {
  const command = defineProjectCommand({
    ...run,
    input: loopInput,
    render: () => [],
    failed: undefined,
    run(workspace, { owner = "run", runIdPrefix = "run", ...input }, { progress }) {
      const tell = async (event: LoopEvent) => {
        try {
          await onProgress?.(structuredClone(event));
        } catch (error) {
          workspace.host.warn(`onProgress failed: ${messageOf(error)}`);
        }
      };
      return followLoop(workspace, progress, {
        ...{ kind: "run", owner, runIdPrefix, ...input },
        onStart: (run) => tell({ type: "started", run }),
        onHold: ({ summary }) => tell({ type: "waiting", summary }),
        onTick({ run, waitMs, decision }) {
          if (run) tell({ type: "finished", run: run.run });
          else if (waitMs > 0) tell({ type: "waiting", summary: decision.reason });
        },
      });
    },
  });
  return call(command, options);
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
