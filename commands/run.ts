import * as z from "zod";
import { previewLaunch } from "../lib/automation/modes/launch-plan.ts";
import { defineProjectCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { loopInput } from "./automation/shared/input.ts";
import { followLoop, loopFailed, loopSummary } from "./automation/shared/live-run.ts";
import { runAlone } from "./terminal.ts";

const command = defineProjectCommand({
  name: "run",
  summary: "Launch the agent again and again, until no work is eligible or a brake holds",
  details: "After a failed run it waits for the backoff. Ctrl-C ends the agent, records the run and frees its claims.",
  example: "--max-runs 5",
  writes: true,
  interruptible: true,
  input: {
    ...loopInput,
    dryRun: field(z.boolean().optional(), "Print the command and prompt of the next launch, and start nothing"),
  },
  async run(workspace, { dryRun, owner = "run", runIdPrefix = "run", ...options }, { progress }) {
    if (dryRun) return await previewLaunch(workspace, { runIdPrefix, ...options });
    return await followLoop(workspace, progress, { kind: "run", owner, runIdPrefix, ...options });
  },
  render: loopSummary,
  failed: loopFailed,
});

export default command;
if (import.meta.main) await runAlone(command);
