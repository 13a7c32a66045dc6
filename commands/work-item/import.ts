import { importWorkItems } from "../../lib/backlog/import/transfer.ts";
import { readNamedInput } from "../../lib/command/context.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId, field } from "../../lib/command/fields.ts";
import { LIMITS } from "../../lib/system/limits.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "work-item import",
  summary: "Merge work items from a file: all of them or none",
  details: "Nothing is deleted. An item with an id is matched with the stored one, so a repeat adds nothing;\n" +
    "one without an id is always added. Only the title is required.",
  example: "items.jsonl",
  writes: true,
  input: {
    file: field(nonBlank, "DevNexus 0.1's item file, a JSON list or JSON Lines; - for standard input", {
      positional: "FILE",
    }),
    componentId,
  },
  run: async (workspace, { file, componentId }, context) =>
    importWorkItems(workspace, { componentId, ...await readNamedInput(context, file, LIMITS.importBytes) }),
  render: ({ created, updated, unchanged, commentsAdded, renumbered, keptNewer }, style) => [
    `Added ${plural(created, "item")} and ${
      plural(commentsAdded, "comment")
    }; ${updated} updated, ${unchanged} unchanged.`,
    renumbered.map(({ from, to }) => `${from} belongs to another item here, so it became ${to}.`),
    keptNewer.map((id) => `${id} was changed here more recently than in the file, and stays as it is.`),
    style.next("work-item list"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
