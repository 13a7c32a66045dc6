import { storyOf } from "../../lib/backlog/attempts/story.ts";
import { locate } from "../../lib/backlog/item-address.ts";
import { getWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { itemAddress } from "../../lib/command/fields.ts";
import { describeUsage } from "../automation/shared/views.ts";
import { runAlone } from "../terminal.ts";
import { describeClaim, itemHeadline } from "./shared.ts";
import { storyView } from "./story.ts";

const command = defineProjectCommand({
  name: "work-item get",
  summary: "Show a work item with its attempts and comments",
  example: "local-1",
  writes: false,
  input: itemAddress,
  async run(workspace, address) {
    const found = await getWorkItem(workspace, address);
    const { ref } = await locate(workspace, address);
    return { ...found, ...await storyOf(workspace, ref, found.workItem) };
  },
  render: ({ workItem, comments, ...story }, style) => [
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
      Cost: describeUsage(story.usage),
    }),
    !!workItem.description && ["", workItem.description.trimEnd()],
    storyView(story, style),
    comments.map(({ id, author, createdAt, body }) => [
      "",
      style.dim([id, author, createdAt].filter(Boolean).join("  ")),
      body.trimEnd(),
    ]),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
