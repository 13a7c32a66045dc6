import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { readRunLog } from "../../lib/reports/logs.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "automation logs",
  summary: "Print what a run's agent wrote to its output",
  example: "--follow",
  writes: false,
  input: {
    runId: field(nonBlank.optional(), "The run (default: the latest)", { positional: "RUN" }),
    follow: field(z.boolean().optional(), "Go on printing until the run ends"),
  },
  async run(workspace, input, { audience, stream }) {
    let log = "";
    const found = await readRunLog(workspace, input, audience === "person" ? stream : (text) => log += text);
    return { ...found, log };
  },
  render: () => [],
});

export default command;
if (import.meta.main) await runAlone(command);
