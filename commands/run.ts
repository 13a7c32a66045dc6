import * as z from "zod";
import { checkProfiles, withOverrides } from "../lib/automation/loop/overrides.ts";
import { previewLaunch } from "../lib/automation/modes/launch-plan.ts";
import { defineProjectCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { loopInput } from "./automation/shared/input.ts";
import { followLoop, loopFailed, loopSummary } from "./automation/shared/live-run.ts";
import { runAlone } from "./terminal.ts";

/**
 * It launches the first of these that is set: `--command` or `--profile`, `agent.command`, the coordinator's profile.
 * Spend and usage limits are not read from a plain command. `--parallel` raises `lock.maxConcurrentRuns` for this loop
 * only. Under `budget.maxUsd`, the run of a single eligible item gets all the dollars that are left, so items that it
 * unblocks wait until its agent and its reviewer have ended. The exit code is 3 if a run failed and none was launched
 * after its end.
 *
 * A program that is still retrying a usage limit after 5 minutes is ended, so that a fallback can work. Such a run does
 * not count against `budget.maxRuns` if it used no tokens and changed nothing. A fallback whose login is rejected is
 * left alone for 30 minutes. An agent that has written its result gets up to 5 minutes to report its usage.
 */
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
