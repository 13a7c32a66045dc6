import * as z from "zod";
import { runIdSchema } from "../automation/run/files.ts";
import { shortName } from "../store/item-fields.ts";
import { nonBlank, positiveInteger } from "../system/schema.ts";
import { field } from "./fields.ts";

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
  intervalMs: field(positiveInteger.optional(), "The longest wait between ticks (default: schedule.intervalMs)"),
  maxTicks: field(positiveInteger.optional(), "Stop after this many ticks"),
  maxRuns: field(positiveInteger.optional(), "Stop after this many launches"),
  runIdPrefix: field(runIdSchema.max(80).optional(), "What the ids of the runs start with"),
};

export const executorInput = {
  baseRef: field(shortName.optional(), "Executor mode: what worktrees start from (default: the target branch)", {
    value: "REF",
  }),
  full: field(z.boolean().optional(), "Executor mode: also run verification.fullCommands"),
};
