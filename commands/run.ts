import * as z from "zod";
import { checkProfiles, withOverrides } from "../lib/automation/loop/overrides.ts";
import { previewLaunch } from "../lib/automation/modes/launch-plan.ts";
import { defineProjectCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { loopInput } from "./automation/shared/input.ts";
import { followLoop, loopFailed, loopSummary } from "./automation/shared/live-run.ts";
import { runAlone } from "./terminal.ts";

const command = defineProjectCommand({
  name: "run",
  summary: "Launch the agent again and again, until no work is eligible or a brake holds",
  details:
    "After a failed run it waits for the backoff. Ctrl-C ends each agent, records its run and frees its claims. " +
    "With --parallel, an agent starts only if there is an item for it, and gets a share of what is left of budget.maxUsd.",
  example: "--parallel 3 --max-runs 10",
  writes: true,
  interruptible: true,
  input: {
    ...loopInput,
    dryRun: field(z.boolean().optional(), "Print the command and prompt of the next launch, and start nothing"),
  },
  async run(workspace, { dryRun, owner = "run", runIdPrefix = "run", ...options }, { progress }) {
    if (dryRun) {
      checkProfiles(workspace, options);
      return await previewLaunch(withOverrides(workspace, options), { runIdPrefix, ...options });
    }
    return await followLoop(workspace, progress, { kind: "run", owner, runIdPrefix, ...options });
  },
  render: loopSummary,
  failed: loopFailed,
});

export default command;
if (import.meta.main) await runAlone(command);
