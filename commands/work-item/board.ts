import * as z from "zod";
import { readBoard } from "../../lib/backlog/board.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { itemStatus } from "../../lib/store/items/fields.ts";
import { formatRef } from "../../lib/store/records.ts";
import { nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "work-item board",
  summary: "Show the items of all components by status, with what each waits for",
  details: "Open items come by priority and then age, and closed ones from the last closed backwards.",
  example: "--status ready --status blocked",
  writes: false,
  input: {
    status: field(z.array(itemStatus).optional(), "Only these columns"),
    search: field(z.string().optional(), "Part of the id, title or description, in any case"),
    limit: field(positiveInteger.max(10_000).default(10), "Items in each column"),
    componentId: field(nonBlank.optional(), "Only this component's", { flag: "component", value: "ID" }),
  },
  run: async (workspace, { status, ...request }) => ({
    columns: await readBoard(workspace, { ...request, statuses: status?.length ? status : undefined }),
  }),
  render({ columns }, style) {
    const filled = columns.filter(({ workItems }) => workItems.length > 0);
    if (filled.length === 0) return ["No work item matches.", style.next('add "Your next task"')];
    return filled.map(({ status, workItems, more }, index) => [
      index > 0 && "",
      style.bold(style.status(status)),
      style.table(
        null,
        workItems.map((item) => [
          formatRef(item),
          `P${item.priority}`,
          item.title + (item.waitsFor.length > 0 ? style.dim(` (waits for ${item.waitsFor.join(", ")})`) : ""),
        ]),
        "  ",
      ),
      more && style.dim("  There are more. See them with --limit."),
    ]);
  },
});

export default command;
if (import.meta.main) await runAlone(command);
