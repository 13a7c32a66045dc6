import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { componentOf } from "../../lib/project/project.ts";
import { listChanges } from "../../lib/review/changes.ts";
import { shorten } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";
import { ofComponent } from "./shared.ts";
import { changeTable, reviewerReasons } from "./views.ts";

/**
 * A change's `state` is `pending`, `revising`, `accepted` or `rejected`. A commit that someone made on the work branch
 * by hand is a change too, named by its commit. If an item lands more work after a decision, its change is the new work
 * alone.
 *
 * A change counts as accepted once it is among the newest 5,000 commits of the default branch, or of its fetched copy
 * on the publication remote. If you take it off again with `git reset`, it is pending again.
 */
const command = defineProjectCommand({
  name: "review list",
  summary: "List the changes that wait for a decision, flagged ones first",
  example: "--all",
  writes: false,
  input: { all: field(z.boolean().optional(), "Also the accepted and rejected ones"), componentId: ofComponent },
  async run(workspace, { all, componentId }) {
    const only = componentId && componentOf(workspace.project, componentId).id;
    return { changes: (await listChanges(workspace, { all })).filter((each) => !only || each.componentId === only) };
  },
  render({ changes }, style) {
    if (changes.length === 0) return "Nothing waits for review.";
    const first = changes.find(({ state }) => state === "pending");
    const reasons = changes.filter(({ state }) => state === "pending").flatMap((change) =>
      reviewerReasons(change).slice(0, 1).flatMap((reason) => style.wrap(`${change.id}  ${shorten(reason, 300)}`, "  "))
    );
    return [
      changeTable(changes, style),
      reasons.length > 0 && ["", style.dim("Second opinion"), reasons],
      first && style.next(`review show ${first.id}`, `review accept ${first.id}`),
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
