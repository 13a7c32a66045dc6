import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { reviseChange } from "../../lib/review/decisions.ts";
import { nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { changeId, decisionView, isRefused, ofComponent } from "./shared.ts";

const command = defineProjectCommand({
  name: "review revise",
  summary: "Send a change back: its item is eligible again, and the next agent gets your message",
  example: 'local-1 --message "Handle an empty file too" --file src/parser.js --line 12',
  writes: true,
  input: {
    id: changeId,
    message: field(nonBlank, "What to change", { file: true }),
    file: field(nonBlank.optional(), "The file that the message is about", { value: "PATH" }),
    line: field(positiveInteger.optional(), "The line of that file"),
    componentId: ofComponent,
  },
  run: reviseChange,
  render: decisionView,
  failed: isRefused,
});

export default command;
if (import.meta.main) await runAlone(command);
