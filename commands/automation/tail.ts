import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { tailOfLog } from "../../lib/reports/log-tail.ts";
import { nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "automation tail",
  summary: "Show the end of a run's log, with an agent program's events put into words",
  example: "--lines 50",
  writes: false,
  input: {
    runId: field(nonBlank.optional(), "The run (default: the latest)", { positional: "RUN" }),
    lines: field(positiveInteger.default(20), "How many lines"),
  },
  run: tailOfLog,
  render: ({ runId, lines, more }, style) => [
    lines.length > 0 ? lines : `The run ${runId} has printed nothing.`,
    more && style.next(`automation logs ${runId}`),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
