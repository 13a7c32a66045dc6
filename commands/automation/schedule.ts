import { runLoop } from "../../lib/automation/loop/loop.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { runAlone } from "../terminal.ts";
import { executorInput, loopInput } from "./shared/input.ts";
import { loopFailed, loopSummary, showingRuns } from "./shared/live-run.ts";

const command = defineProjectCommand({
  name: "automation schedule",
  summary: "Run whenever the gate is open, and wait out everything else",
  details: "It ends only at its limits, when stopped, or when automation or its schedule is disabled.",
  example: "--interval-ms 300000",
  writes: true,
  interruptible: true,
  input: { ...loopInput, ...executorInput },
  run: (workspace, { owner = "scheduler", runIdPrefix = "scheduled", ...options }, { progress }) =>
    showingRuns(
      workspace,
      progress,
      (watchers) => runLoop(workspace, { kind: "schedule", owner, runIdPrefix, ...options, ...watchers }),
    ),
  render: loopSummary,
  failed: loopFailed,
});

export default command;
if (import.meta.main) await runAlone(command);
