import { exportWorkItems } from "../../lib/backlog/import/transfer.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId, field } from "../../lib/command/fields.ts";
import { toJson } from "../../lib/command/output/output.ts";
import { choice } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

/** Items are stored under their component's id. To change that id, export them first and import them afterwards. */
const command = defineProjectCommand({
  name: "work-item export",
  summary: "Print a component's work items and comments, in a form that import reads",
  example: "> items.json",
  writes: false,
  verbatim: true,
  input: {
    format: field(choice(["json", "jsonl"]).default("json"), "DevNexus 0.1's item file, or an item on each line"),
    componentId,
  },
  run: async (workspace, { format, componentId }) => ({ format, ...await exportWorkItems(workspace, componentId) }),
  render({ format, ...file }) {
    if (format === "json") return toJson(file, 2);
    const comments = new Map(Object.entries(file.comments));
    return file.items.map((item) => toJson({ ...item, comments: comments.get(item.id) ?? [] }));
  },
});

export default command;
if (import.meta.main) await runAlone(command);
