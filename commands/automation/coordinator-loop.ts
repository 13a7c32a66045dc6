import * as z from "zod";
import { adoptTick } from "../../lib/automation/modes/adoption.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { usageError } from "../../lib/system/errors.ts";
import { runAlone } from "../terminal.ts";
import { loopInput, runId } from "./shared/input.ts";
import { followLoop, loopFailed, loopSummary } from "./shared/live-run.ts";
import { adoptionLines } from "./shared/views.ts";

const NAME = "coordinator-loop";

/**
 * It launches every `schedule.intervalMs`, or at once with `agent.relaunch.whileEligible`. It ends when nothing is
 * eligible, or when a brake holds that does not release itself.
 */
const command = defineProjectCommand({
  name: "automation coordinator-loop",
  summary: "Launch a coordinator in cycles, and record each",
  example: "--max-runs 10",
  writes: true,
  interruptible: true,
  input: {
    ...loopInput,
    adoptCurrent: field(z.boolean().optional(), "Do one tick, with the calling agent in the place of a launch"),
    runId,
  },
  async run(workspace, { adoptCurrent, runId, ...options }, { progress }) {
    if (adoptCurrent && (options.command || options.parallel || options.profileIds?.length)) {
      throw usageError("--adopt-current launches nothing.", "Leave out --command, --parallel and --profile.");
    }
    if (adoptCurrent) return await adoptTick(workspace, { ...options, runId });
    if (runId) throw usageError("--run-id is only for --adopt-current.", "A loop names its runs with --run-id-prefix.");
    const { owner = NAME, runIdPrefix = NAME } = options;
    return await followLoop(workspace, progress, { ...options, kind: NAME, owner, runIdPrefix });
  },
  render(result, style) {
    if ("ticks" in result) return loopSummary(result, style);
    return result.adoption
      ? adoptionLines(result.adoption, style)
      : `Do not proceed (${result.action}). ${result.decision.reason}`;
  },
  failed: (result) => "ticks" in result ? loopFailed(result) : result.action === "blocked",
});

export default command;
if (import.meta.main) await runAlone(command);
