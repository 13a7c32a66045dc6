import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { hasConflicts, planIntegration } from "../../lib/coordination/integrate/integrate.ts";
import { gitName } from "../../lib/project/schemas/common.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";
import { subjectFields, warnOf } from "./shared.ts";

/**
 * Each branch's `merge.status` is `clean`, `conflict`, `skipped` or `unknown`. `branchConflicts` has the pairs that
 * conflict with each other, and `decisionConflicts` the branches that record different decisions on one area.
 * `suggestedOrder` has the ready and clean branches, oldest first, and is empty while decisions conflict.
 *
 * `--fetch` works only under `safety.allowHostMutation`.
 */
const command = defineProjectCommand({
  name: "coordination integrate",
  summary: "Find out how the handed-over branches would merge, without merging",
  details: "It tries each branch against the target and against the others. A conflict is exit code 3.",
  example: "--target-branch main",
  writes: false,
  input: {
    ...subjectFields,
    targetBranch: field(gitName.optional(), "The branch to merge into (default: the policy's)", { value: "NAME" }),
    fetch: field(z.boolean().optional(), "Fetch first, if safety.allowHostMutation is set"),
  },
  run: async (workspace, input) => ({ plan: warnOf(workspace.host, await planIntegration(workspace, input)) }),
  failed: ({ plan }) => hasConflicts(plan),
  render: ({ plan: { target, branches, branchConflicts, decisionConflicts, suggestedOrder, nextAction } }, style) => [
    `Into ${style.bold(target.branch)} at ${target.commit.slice(0, 8)}`,
    branches.length > 0 && [
      "",
      style.table(
        ["ORDER", "BRANCH", "ITEM", "HANDOFF", "MERGE", ""],
        branches.map(({ branch, workItemId, status, merge }) => [
          suggestedOrder.findIndex((each) => each.branch === branch) + 1 || "-",
          branch,
          workItemId,
          style.status(status),
          style.status(merge.status),
          merge.reason ?? (merge.conflictFiles.join(", ") || plural(merge.changedFiles.length, "file")),
        ]),
      ),
    ],
    branchConflicts.length + decisionConflicts.length > 0 && "",
    branchConflicts.map(({ branches, conflictFiles }) =>
      `${branches.join(" and ")} ${style.red("conflict")} in ${conflictFiles.join(", ") || "a renamed folder"}`
    ),
    decisionConflicts.map(({ branches, changedArea, decisions }) =>
      `${branches.join(" and ")} ${style.red("differ")} on ${changedArea ?? "how to merge"}: ${decisions.join(" | ")}`
    ),
    branches.filter(({ merge }) => merge.rangeDiff.length > 0)
      .map(({ branch, merge }) => ["", `${style.bold(branch)} was rewritten:`, merge.rangeDiff]),
    "",
    nextAction,
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
