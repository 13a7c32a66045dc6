import { createWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId } from "../../lib/command/fields.ts";
import { runAlone } from "../terminal.ts";
import { itemHeadline, itemInput, title } from "./shared.ts";

const command = defineProjectCommand({
  name: "work-item create",
  summary: "Add a work item",
  details: "A new item has the status todo unless you give another.",
  example: '--title "Accept tabs in the parser" --status ready --label bug',
  writes: true,
  input: { title, ...itemInput({ clearable: false }), componentId },
  run: async (workspace, input) => ({ workItem: await createWorkItem(workspace, input) }),
  render: (
    { workItem },
    style,
  ) => [`Created ${itemHeadline(workItem, style)}`, style.next("automation eligible-work --explain")],
});

export default command;
if (import.meta.main) await runAlone(command);
