import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { handOff } from "../../lib/coordination/handoff.ts";
import { commentBody, shortName } from "../../lib/store/items/fields.ts";
import { HANDOFF_STATUSES } from "../../lib/store/work/coordination.ts";
import { choice, nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { authorFields, describeGit, subjectFields, warnOf } from "./shared.ts";

const command = defineProjectCommand({
  name: "coordination handoff",
  summary: "Record a branch's status on its work item",
  details: "Under the strategy review_handoff, ready makes the item await review until its branch has landed.",
  example: 'local-1 --status ready --verification "42 tests pass"',
  writes: true,
  input: {
    ...subjectFields,
    workItemId: field(nonBlank, "The work item, as ID or COMPONENT:ID", { positional: "ID" }),
    status: field(choice(HANDOFF_STATUSES), "The status of the work"),
    ...authorFields,
    changedAreas: field(z.array(shortName).optional(), "Paths or topics that it changes", { flag: "changed-area" }),
    decisions: field(z.array(commentBody).optional(), "Decisions that others must follow", { flag: "decision" }),
    verificationSummary: field(commentBody.optional(), "What was checked", { flag: "verification" }),
    integrationPreference: field(shortName.optional(), "How it should be merged"),
    note: field(commentBody.optional(), "Anything else", { file: true }),
  },
  run: async (workspace, input) => warnOf(workspace.host, await handOff(workspace, input)),
  render: ({ record: { status, workItemId, componentId }, git, awaitsReview }, style) => [
    `Recorded ${style.bold(workItemId!)} as ${style.status(status)}: ${describeGit(git)}.`,
    awaitsReview && "It awaits review, and becomes done once its branch has landed.",
    status === "ready" && style.next(`coordination integrate --component ${componentId}`),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
