import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { dismiss } from "../../lib/reports/attention/dismiss.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";

/**
 * Give a kind in place of an id to dismiss all entries of that kind. Dismissing unlanded work also frees the items that
 * wait for it.
 *
 * Some causes leave no record when they end, such as an item that is unblocked on GitHub's own site. A second time then
 * counts as new only if a loop saw that the first had ended.
 */
const command = defineProjectCommand({
  name: "automation dismiss",
  summary: "Take an entry off the list of what needs you",
  details: "It comes back if its cause happens anew. A dismissed brake still holds. It is refused inside a run.",
  example: "contradicted-3f9c01d2",
  writes: true,
  input: {
    id: field(nonBlank, "The entry's id as `status` shows it, or a kind for all of that kind", { positional: "ID" }),
  },
  run: (workspace, { id }) => dismiss(workspace, id),
  render: ({ dismissed, attention }, style) => [
    dismissed.map(({ summary }) => style.wrap(`Dismissed: ${summary.split("\n")[0]}`)),
    attention.length === 0 ? "Nothing needs you." : `Still on the list: ${plural(attention.length, "thing")}.`,
    attention.length > 0 && style.next("status"),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
