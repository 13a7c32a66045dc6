import * as z from "zod";
import { strayItems } from "../../lib/backlog/stray-items.ts";
import { listWorkItems } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId, field } from "../../lib/command/fields.ts";
import { itemStatus, shortName } from "../../lib/store/items/fields.ts";
import { nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { itemTable } from "./shared.ts";

const PAGE_FOR_READING = 100;

/**
 * `--search` finds any part of an id, title or description, in any case and script. A page ends with a `nextCursor`.
 */
const command = defineProjectCommand({
  name: "work-item list",
  summary: "List work items in the order of their creation",
  example: "--status ready --status todo --search parser",
  writes: false,
  input: {
    status: field(z.preprocess((given) => [given].flat(), z.array(itemStatus)).optional(), "Any of these statuses"),
    labels: field(z.array(shortName).optional(), "All of these labels", { flag: "label", value: "NAME" }),
    assignees: field(z.array(shortName).optional(), "All of these assignees", { flag: "assignee", value: "NAME" }),
    search: field(z.string().optional(), "Part of the id, title or description, in any case"),
    limit: field(positiveInteger.optional(), `Items on a page (default: ${PAGE_FOR_READING}; all with --json)`),
    cursor: field(nonBlank.optional(), "The nextCursor of the page before"),
    componentId,
  },
  async run(workspace, { status, limit, ...filter }, { audience, host }) {
    const page = await listWorkItems(workspace, {
      ...filter,
      statuses: status?.length ? status : undefined,
      limit: limit ?? (audience === "program" ? undefined : PAGE_FOR_READING),
    });
    const isUnfiltered = !(status ?? filter.labels ?? filter.assignees ?? filter.search ?? filter.cursor);
    const strays = isUnfiltered && page.workItems.length === 0 && await strayItems(workspace);
    if (strays) host.warn(`${strays.summary} ${strays.fix}`);
    return page;
  },
  render: ({ workItems, nextCursor }, style) => [
    workItems.length > 0 ? itemTable(workItems, style) : ["No work item matches.", style.next('add "Your next task"')],
    nextCursor && ["", `There are more. For the next page, add: --cursor ${nextCursor}`],
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
