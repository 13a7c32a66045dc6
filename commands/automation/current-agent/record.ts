import * as z from "zod";
import { recordAdopted } from "../../../lib/automation/adoption.ts";
import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { isBadNews, runDetails } from "../../../lib/command/run-views.ts";
import { commentBody } from "../../../lib/store/item-fields.ts";
import { DECISION_TYPES, RUN_OUTCOMES, VERIFICATION_STATUSES } from "../../../lib/store/records.ts";
import { choice, nonBlank } from "../../../lib/system/schema.ts";
import { runAlone } from "../../terminal.ts";

const text = (help: string, flag: string) => field(nonBlank.nullish(), help, { flag });

const verification = z.object({
  command: field(nonBlank, "A check that was run", { flag: "verification-command" }),
  status: field(choice(VERIFICATION_STATUSES).nullish(), "How the check before went (default: passed)", {
    flag: "verification-status",
  }),
  summary: text("What it showed", "verification-summary"),
});

const publicationDecision = z.object({
  type: field(choice(DECISION_TYPES).nullish(), "What became of the commits", { flag: "publication-type" }),
  remote: text("The remote", "publication-remote"),
  targetBranch: text("The target branch", "publication-target-branch"),
  prUrl: text("The pull request", "publication-pr-url"),
  reason: text("Why", "publication-reason"),
});

const command = defineProjectCommand({
  name: "automation current-agent record",
  summary: "End an adopted run with its result",
  details: "Recording it a second time changes nothing.",
  example: '--run-id afternoon --status completed --summary "Tabs are accepted" --commit 3f9c2ab',
  writes: true,
  input: {
    runId: field(nonBlank, "The adopted run", { value: "ID" }),
    result: z.object({
      status: field(choice(RUN_OUTCOMES), "How it ended"),
      summary: field(commentBody, "What was done"),
      commitIds: field(z.array(nonBlank).nullish(), "Commits that were made", { flag: "commit", value: "ID" }),
      verification: z.array(verification).nullish(),
      publicationDecision: publicationDecision.nullish(),
      error: text("What went wrong", "error"),
    }),
  },
  run: (workspace, { runId, result }) => recordAdopted(workspace, runId, result),
  render: (
    { run, alreadyRecorded },
    style,
  ) => [alreadyRecorded && "This run was recorded before, and stays as it is.", runDetails(run, style)],
  failed: (result) => isBadNews(result),
});

export default command;
if (import.meta.main) await runAlone(command);
