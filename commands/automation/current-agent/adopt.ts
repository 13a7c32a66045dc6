import { adopt } from "../../../lib/automation/modes/adoption.ts";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { runAlone } from "../../terminal.ts";
import { owner, runId } from "../shared/input.ts";
import { adoptionLines, isFailure } from "../shared/views.ts";

/**
 * The lock lasts `lock.staleAfterMs`. The result has the variables that a launched agent gets, and nothing of the
 * caller's own environment.
 */
const command = defineProjectCommand({
  name: "automation current-agent adopt",
  summary: "Let an agent that is already running take the place of a launched one",
  details: "It passes the same gate and holds the lock until `record`. Adopting the same run id again renews the lock.",
  example: "--run-id afternoon --json",
  writes: true,
  input: { runId, owner },
  run: adopt,
  render: adoptionLines,
  failed: (result) => isFailure(result),
});

export default command;
if (import.meta.main) await runAlone(command);
