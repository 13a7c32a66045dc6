import { pause } from "../../lib/automation/loop/controls.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "automation pause",
  summary: "Let the current run finish, and start no other",
  example: '--reason "Release day"',
  writes: true,
  input: { reason: field(shortName.optional(), "Shown wherever the pause is") },
  async run(workspace, { reason }) {
    await pause(workspace, reason);
    return { paused: true };
  },
  render: (_, style) => ["Paused. A run under way may finish; no other starts.", style.next("automation resume")],
});

export default command;
if (import.meta.main) await runAlone(command);
