import type { Refusal } from "./program.ts";

/**
 * How services say that an account may spend no more. Some send this with HTTP 400 or 403, so the status does not tell.
 * Most programs can be pointed at any service, so all share one list. A limit on a request's size must not match.
 */
const SPENDING_LIMIT = new RegExp(
  [
    /\b(hit|reached|exceeded) (your|its|the) ([\w'’-]+ ){0,4}(usage|spend|spending|credit) (limit|cap)/,
    /\b(hit|reached) your (session|daily|weekly|monthly) limit/,
    /\b(usage|spend|spending|billing hard)[ _](limit|cap)s?[ _](has been |was )?(reached|exceeded)/,
    /\bcredit balance is too low|\bout of (usage )?credits|\binsufficient[ _](credit|balance|quota)/,
    /(?<!disk )\bquota[ _]exceeded|\b(exceeded|exhausted) your (\w+ )?(quota|capacity)|\byou have no quota/,
    /\bbudget has been exceeded|\bkey limit exceeded/,
  ].map(({ source }) => source).join("|"),
  "i",
);

/**
 * The refusal that an error of a model's service amounts to, if any.
 * `message` must come from an error event, and never from text that the agent read or wrote.
 */
export function refusalOf(httpStatus: unknown, message: string): Refusal | undefined {
  if (httpStatus === 429 || httpStatus === 402 || SPENDING_LIMIT.test(message)) {
    return { kind: "usage_limit", message, resetsAt: regainsAccessAt(message) };
  }
  return httpStatus === 401 ? { kind: "login_rejected", message } : undefined;
}

/** Reads Anthropic's `You will regain access on 2026-09-01 at 00:00 UTC`. */
function regainsAccessAt(message: string): string | null {
  const [, day, time] = message.match(/regain access on (\d{4}-\d\d-\d\d) at (\d\d:\d\d) UTC/) ?? [];
  const date = new Date(`${day}T${time}Z`);
  return isNaN(date.getTime()) ? null : date.toISOString();
}
