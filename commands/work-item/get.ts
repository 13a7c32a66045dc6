import { getWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { itemAddress } from "../../lib/command/fields.ts";
import { runAlone } from "../terminal.ts";
import { describeClaim, itemHeadline } from "./shared.ts";

const command = defineProjectCommand({
  name: "work-item get",
  summary: "Show a work item with its comments",
  example: "local-1",
  writes: false,
  input: itemAddress,
  run: getWorkItem,
  render: ({ workItem, comments }, style) => [
    itemHeadline(workItem, style),
    style.facts({
      Priority: workItem.priority,
      Labels: workItem.labels.join(", "),
      Assignees: workItem.assignees.join(", "),
      Milestone: workItem.milestone,
      "Blocked by": workItem.blockedBy.join(", "),
      "Claimed by": workItem.claim && describeClaim(workItem.claim),
      Created: workItem.createdAt,
      Closed: workItem.closedAt,
      Link: workItem.webUrl,
    }),
    !!workItem.description && ["", workItem.description.trimEnd()],
    comments.map(({ id, author, createdAt, body }) => [
      "",
      style.dim([id, author, createdAt].filter(Boolean).join("  ")),
      body.trimEnd(),
    ]),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
