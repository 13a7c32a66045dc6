import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { rejectChanges } from "../../lib/review/decisions.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { changeIds, decisionView, isRefused, ofComponent, shownCommit, withDependents } from "./shared.ts";

/**
 * Later work is refused if it has three quarters of the rejected change's lines, or half of them if its worktree was
 * made on top of the change. The item itself may land again once you reopen it. If plain Git brings the change back,
 * `status` lists it.
 *
 * Refs under `refs/dev-nexus/rejected/` keep the commits from `git gc`. Setting an item to `wont_do` by hand does not
 * take its change off the work branch.
 */
const command = defineProjectCommand({
  name: "review reject",
  summary: "Take changes off the work branch, and set their items to wont_do",
  details:
    "What is left must pass the checks. Open items that waited for them are blocked. `review restore` undoes it.",
  example: 'local-2 --message "We keep the old parser"',
  writes: true,
  destructive: true,
  interruptible: true,
  input: {
    ids: changeIds,
    message: field(nonBlank.optional(), "Why, for the item's comments and the revert commit", { file: true }),
    withDependents,
    commit: shownCommit,
    componentId: ofComponent,
  },
  run: (workspace, request, { progress }) =>
    rejectChanges(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: decisionView,
  failed: isRefused,
});

export default command;
if (import.meta.main) await runAlone(command);
