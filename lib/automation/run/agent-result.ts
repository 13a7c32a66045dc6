import * as z from "zod";
import { DECISION_TYPES, RUN_OUTCOMES, VERIFICATION_STATUSES } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import { check, choice, listOf, nonBlank, valueOrThrow } from "../../system/text/schema.ts";
import type { Report } from "./outcome.ts";

const LAUNCH_STATUSES = ["completed", "failed", "blocked"] as const;

/** What an agent is told about its result file. */
export function resultContract(file: string, { adopted }: { adopted: boolean }) {
  return {
    file,
    requiredFields: ["status", "summary"],
    optionalFields: ["commitIds", "verification", "publicationDecision", "error"],
    statuses: adopted ? RUN_OUTCOMES : LAUNCH_STATUSES,
    verificationStatuses: VERIFICATION_STATUSES,
    publicationDecisionTypes: DECISION_TYPES,
  };
}

const text = z.string().nullish().transform((given) => given?.trim() ? given : null);

const agentResult = z.object({
  status: choice(RUN_OUTCOMES),
  summary: nonBlank,
  commitIds: listOf(nonBlank),
  verification: listOf(z.object({ command: nonBlank, status: choice(VERIFICATION_STATUSES).nullish(), summary: text })),
  publicationDecision: z.object({
    type: choice(DECISION_TYPES).nullish(),
    targetBranch: text,
    remote: text,
    prUrl: text,
    reason: text,
  }).nullish(),
  error: text,
});

export function parseReport(value: unknown, source: string, now: string, { adopted }: { adopted: boolean }): Report {
  const schema = adopted ? agentResult : agentResult.extend({ status: choice(LAUNCH_STATUSES) });
  const { publicationDecision: decision, ...result } = valueOrThrow(check(schema, value), source, "invalid_result");
  return {
    ...result,
    commitIds: [...new Set(result.commitIds.map((id) => id.trim()))],
    verification: result.verification.map((each) => ({ ...each, status: each.status ?? "passed", recordedAt: now })),
    publicationDecision: decision ? { ...decision, type: decision.type ?? "not_decided", decidedAt: now } : null,
  };
}

/** The report in a launched agent's result file, or why there is none. */
export async function readReport(file: string, now: string): Promise<Report | NexusError> {
  if (!exists(file)) {
    return new NexusError("no_result", `The agent wrote no result to $DEV_NEXUS_AGENT_RESULT_FILE (${file}).`, "");
  }
  try {
    return parseReport(await readJson(file, LIMITS.resultBytes), file, now, { adopted: false });
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
    return new NexusError("invalid_result", `The agent's result is not valid. ${error.message}`, error.hint);
  }
}
