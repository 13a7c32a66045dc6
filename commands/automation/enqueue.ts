import { enqueue } from "../../lib/automation/enqueue.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId } from "../../lib/command/fields.ts";
import { runAlone } from "../terminal.ts";
import { itemHeadline, itemInput, title } from "../work-item/shared.ts";

const command = defineProjectCommand({
  name: "automation enqueue",
  summary: "Add a work item that the selector matches",
  details: "It gets the selector's first status, and its labels and assignees.",
  example: '--title "Accept tabs in the parser" --priority 1',
  writes: true,
  input: { title, ...itemInput({ clearable: false }), componentId },
  run: async (workspace, input) => ({ workItem: await enqueue(workspace, input) }),
  render: ({ workItem }, style) => [`Queued ${itemHeadline(workItem, style)}`, style.next("run")],
});

export default command;
if (import.meta.main) await runAlone(command);
