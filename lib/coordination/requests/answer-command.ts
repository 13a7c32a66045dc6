import type { CoordinationRequest } from "../../store/work/coordination.ts";
import { THIS_PLATFORM } from "../../system/platform.ts";
import { shellLine } from "../../system/processes/shell.ts";

/** The words after `dev-nexus` that answer a request. The id is quoted, since it comes from a comment. */
export function answerCommand({ id, intent }: Pick<CoordinationRequest, "id" | "intent">): string {
  const answer = intent === "approval" ? "--response-status approved" : '--response-summary "…"';
  return `coordination request --request-id ${shellLine([id], THIS_PLATFORM)} ${answer}`;
}
