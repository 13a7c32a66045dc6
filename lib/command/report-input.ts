import * as z from "zod";
import { DECISION_TYPES, VERIFICATION_STATUSES } from "../store/records.ts";
import { choice, nonBlank } from "../system/schema.ts";
import { field } from "./fields.ts";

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

/** What a worker says of its commits, checks and publication. */
export const reportInput = {
  commitIds: field(z.array(nonBlank).nullish(), "Commits that were made", { flag: "commit", value: "ID" }),
  verification: z.array(verification).nullish(),
  publicationDecision: publicationDecision.nullish(),
};
