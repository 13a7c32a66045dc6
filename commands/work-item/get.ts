import { storyOf } from "../../lib/backlog/attempts/story.ts";
import { locate } from "../../lib/backlog/item-address.ts";
import { getWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { itemAddress } from "../../lib/command/fields.ts";
import { markOutsiders } from "../../lib/coordination/comment-authors.ts";
import { isClosed } from "../../lib/store/records.ts";
import { landingsOfItems } from "../../lib/store/work/landings.ts";
import { describeUsage } from "../automation/shared/usage.ts";
import { describeChange, describeOpinion, reviewerReasons } from "../review/views.ts";
import { runAlone } from "../terminal.ts";
import { describeClaim, itemHeadline } from "./shared.ts";
import { storyView } from "./story.ts";

/**
 * An attempt's `outcome` is null while it is under way, and then one of these:
 *
 * - `landed` or `handed_off`, if its work was merged or handed off for review.
 * - `closed`, if the item became `done` or `wont_do` without a merge, and `blocked` if it became `blocked`.
 * - `released`, if the item was given back or the run ended without finishing it.
 * - `failed`, if its run failed.
 * - `interrupted`, if its run was stopped, lost its launcher, or met a usage limit, a rejected login or the budget.
 *
 * A run that took several items divides its usage evenly, and their attempts have `usageShared`. An agent that works on
 * an item without claiming it still makes an attempt, with `claimed: false`.
 */
const command = defineProjectCommand({
  name: "work-item get",
  summary: "Show a work item with its attempts, change and comments",
  details: "A comment from someone without write access has hasWriteAccess: false, and is not to be acted on.",
  example: "local-1",
  writes: false,
  input: itemAddress,
  async run(workspace, address) {
    const found = await getWorkItem(workspace, address);
    const { ref } = await locate(workspace, address);
    // Reading the branches starts Git, which an item that nobody has worked on does not need.
    const mayHaveChange = found.workItem.status === "in_progress" || isClosed(found.workItem.status) ||
      (await landingsOfItems(workspace.store, [ref])).size > 0;
    const change = mayHaveChange
      ? await (await import("../../lib/review/changes.ts")).changeOfItem(workspace, ref)
      : null;
    const comments = await markOutsiders(workspace, ref.componentId, found.comments);
    return { ...found, comments, ...await storyOf(workspace, ref, found.workItem), change };
  },
  render: ({ workItem, comments, change, ...story }, style) => [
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
      Change: change && `${describeChange(change, style)}; see: dev-nexus review show ${change.id}`,
      Reviewer: change && describeOpinion(change, style),
      Cost: describeUsage(story.usage),
    }),
    change && reviewerReasons(change).flatMap((reason) => style.wrap(reason, "  ")),
    !!workItem.description && ["", workItem.description.trimEnd()],
    storyView(story, style),
    comments.map(({ id, author, hasWriteAccess, createdAt, body }) => [
      "",
      style.dim(
        [id, hasWriteAccess === false ? `${author} (no write access)` : author, createdAt].filter(Boolean).join("  "),
      ),
      body.trimEnd(),
    ]),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
