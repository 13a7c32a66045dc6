import type { RunResult } from "../../lib/automation/run-once.ts";
import runOnce from "../automation/run-once.ts";
import { call, type CallOptions } from "./call.ts";

export interface LaunchOnceOptions extends CallOptions {
  /** A shell line that takes the place of the configured agent. */
  command?: string;
  runId?: string;
  /** Who is shown as holding the lock. */
  owner?: string;
  timeoutMs?: number;
}

/** Launches the agent once if the gate is open, and records the run. A failed run is a result, not an error. */
export function runNexusAutomationAgentLaunchOnce(options: LaunchOnceOptions = {}): Promise<RunResult> {
  return call(runOnce, options);
}
