import * as z from "zod";
import { runIdSchema } from "../../../lib/automation/run/files.ts";
import { field } from "../../../lib/command/fields.ts";
import { shortName } from "../../../lib/store/items/fields.ts";
import { DECISION_TYPES, VERIFICATION_STATUSES } from "../../../lib/store/records.ts";
import { choice, nonBlank, positiveInteger } from "../../../lib/system/text/schema.ts";

export const runId = field(runIdSchema.optional(), "The run's id (default: a new one)", { value: "ID" });
export const owner = field(shortName.optional(), "Who is shown as holding the lock", { value: "NAME" });

export const launchInput = {
  command: field(nonBlank.optional(), "A shell line that starts the agent, in place of the configured one"),
  timeoutMs: field(positiveInteger.optional(), "End the agent after this long"),
  owner,
  skipBaseline: field(z.boolean().optional(), "Launch even if the checks fail before any change"),
};

export const loopInput = {
  ...launchInput,
  parallel: field(
    positiveInteger.optional(),
    "Run up to this many agents at once, under one budget and one set of brakes (default: 1)",
  ),
  profileIds: field(
    z.array(nonBlank).optional(),
    "The agent profile to launch in place of the coordinator. Several take turns, and stand in for each other at a usage limit",
    { flag: "profile", value: "ID" },
  ),
  intervalMs: field(positiveInteger.optional(), "The longest wait between ticks (default: schedule.intervalMs)"),
  maxTicks: field(positiveInteger.optional(), "Stop after this many ticks"),
  maxRuns: field(positiveInteger.optional(), "Stop after this many launches"),
  runIdPrefix: field(runIdSchema.max(80).optional(), "What the ids of the runs start with"),
  skipNotify: field(z.boolean().optional(), "Send no notifications"),
};

export const executorInput = {
  baseRef: field(shortName.optional(), "Executor mode: what worktrees start from (default: the target branch)", {
    value: "REF",
  }),
  full: field(z.boolean().optional(), "Executor mode: also run verification.fullCommands"),
};

const text = (help: string, flag: string) => field(nonBlank.nullish(), help, { flag });

const verification = z.object({
  command: field(nonBlank, "A check that was run", { flag: "verification-command" }),
  status: field(choice(VERIFICATION_STATUSES).nullish(), "The result of the preceding check (default: passed)", {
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

/** The commits, checks and publication decision that an agent reports. */
export const reportInput = {
  commitIds: field(z.array(nonBlank).nullish(), "Commits that were made", { flag: "commit", value: "ID" }),
  verification: z.array(verification).nullish(),
  publicationDecision: publicationDecision.nullish(),
};
