import * as z from "zod";
import { updateWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field, itemAddress } from "../../lib/command/fields.ts";
import { itemTitle, shortName } from "../../lib/store/items/fields.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { itemHeadline, itemInput } from "./shared.ts";

const labels = z.array(shortName).optional();

const command = defineProjectCommand({
  name: "work-item update",
  summary: "Change a work item",
  details: "A list that you give replaces the item's. Any status but in_progress ends the item's claim.",
  example: "local-1 --status done --add-label shipped",
  writes: true,
  destructive: true,
  input: {
    ...itemAddress,
    title: field(itemTitle.optional(), "The title"),
    ...itemInput({ clearable: true }),
    addLabels: field(labels, "Labels to add", { flag: "add-label", value: "NAME" }),
    removeLabels: field(labels, "Labels to remove", { flag: "remove-label", value: "NAME" }),
    token: field(nonBlank.optional(), "Change it only while the claim with this token holds"),
  },
  run: async (workspace, input) => ({ workItem: await updateWorkItem(workspace, input) }),
  render: ({ workItem }, style) => `Updated ${itemHeadline(workItem, style)}`,
});

export default command;
if (import.meta.main) await runAlone(command);
