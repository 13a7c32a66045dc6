import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { acceptChanges } from "../../lib/review/decisions.ts";
import { runAlone } from "../terminal.ts";
import { decisionView, isRefused, ofComponent, optionalChangeIds, shownCommit, withDependents } from "./shared.ts";

/**
 * The default branch is fast-forwarded if only the chosen changes lie in between. Otherwise their commits are copied,
 * and signed if `commit.gpgSign` is set. `--all` leaves out, and names, changes that were sent back, are unwanted,
 * have a pull request or await the reviewer agent. After `--merged`, the change stays accepted even if you later drop your version.
 *
 * A decision that is killed has happened wholly or not at all in each repository. One that is refused exits with 3, and
 * has one of these reasons:
 *
 * - `depends`: another change has the same lines, or one item blocks the other.
 * - `conflict`: it conflicts with the default branch.
 * - `check_failed`: the result fails a check.
 * - `local_edits` or `unfinished`: your checkout has edits to the same files, or is in the middle of a merge or rebase.
 * - `wrong_state`: the change is in a state that does not allow this decision.
 * - `rejected_work`: it would bring along a rejected change.
 * - `changed`: the change no longer ends in the commit that `--commit` names.
 * - `pull_request`: it must be merged on the forge.
 * - `not_merged`: with `--merged`, the default branch has changed none of its files.
 * - `elsewhere`: only another machine has its commits.
 * - `push_failed`: the shared work branch cannot be fetched or pushed.
 *
 * With `direct_integration` and `publication.push`, a decision fetches the work branch first and pushes it afterwards,
 * never with force.
 */
const command = defineProjectCommand({
  name: "review accept",
  summary: "Put changes on the default branch, if the result passes the checks",
  details: "Authors and messages are kept. A conflict, a failed check or local edits in the way change nothing.",
  example: "local-1 local-3",
  writes: true,
  destructive: true,
  interruptible: true,
  input: {
    ids: optionalChangeIds,
    all: field(z.boolean().optional(), "Every pending change, unless its item is wont_do or it has a pull request"),
    merged: field(z.boolean().optional(), "You have merged it with edits, so take the original off the work branch"),
    withDependents,
    commit: shownCommit,
    componentId: ofComponent,
  },
  run: (workspace, request, { progress }) =>
    acceptChanges(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: decisionView,
  failed: isRefused,
});

export default command;
if (import.meta.main) await runAlone(command);
