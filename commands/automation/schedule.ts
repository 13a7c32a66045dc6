import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { runAlone } from "../terminal.ts";
import { executorInput, loopInput } from "./shared/input.ts";
import { followLoop, loopFailed, loopSummary } from "./shared/live-run.ts";

/**
 * A loop waits out backoff, a tracker's outage and a config that does not load. While it waits, it looks for local
 * changes twice a second. Identical idle ticks share one record, which has a `count`.
 */
const command = defineProjectCommand({
  name: "automation schedule",
  summary: "Run whenever the gate is open, and wait out everything else",
  details: "It ends only at its limits, when stopped, or when automation or its schedule is disabled.",
  example: "--interval-ms 300000",
  writes: true,
  interruptible: true,
  input: { ...loopInput, ...executorInput },
  run: (workspace, { owner = "scheduler", runIdPrefix = "scheduled", ...options }, { progress }) =>
    followLoop(workspace, progress, { kind: "schedule", owner, runIdPrefix, ...options }),
  render: loopSummary,
  failed: loopFailed,
});

export default command;
if (import.meta.main) await runAlone(command);
