import { readGate } from "../../lib/automation/gate/gate.ts";
import { resume } from "../../lib/automation/loop/controls.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { runAlone } from "../terminal.ts";
import { gateLines } from "./shared/gate.ts";

const command = defineProjectCommand({
  name: "automation resume",
  summary: "Release the pause, a stall, the budget and the failure limit",
  details: "It also ends the wait after a failed run or a usage limit. The budget's count starts again from zero.\n" +
    "It is refused inside a run: an agent does not lift its own brakes.",
  example: "",
  writes: true,
  input: {},
  async run(workspace) {
    await resume(workspace);
    const { status, summary, remedy } = await readGate(workspace);
    return { paused: false, status, summary, remedy };
  },
  render: (gate, style) => ["Resumed.", gateLines(gate, style), gate.status === "ready" && style.next("run")],
});

export default command;
if (import.meta.main) await runAlone(command);
