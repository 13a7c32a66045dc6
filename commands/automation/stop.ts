import { stop } from "../../lib/automation/loop/controls.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "automation stop",
  summary: "End the running agent and any loop, now",
  details: "The run is recorded as interrupted, and its claims return. To keep new loops from starting, use pause.",
  example: "",
  writes: true,
  input: {},
  run: async (workspace) => ({ stoppedRunIds: await stop(workspace) }),
  render: ({ stoppedRunIds }) =>
    stoppedRunIds.length > 0
      ? `Stopped ${stoppedRunIds.join(", ")}.`
      : "No agent was running. A waiting loop ends now.",
});

export default command;
if (import.meta.main) await runAlone(command);
