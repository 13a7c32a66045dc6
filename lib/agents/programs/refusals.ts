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

const RATE_LIMIT = /\brate[ _-]?limit|too many requests|RESOURCE_EXHAUSTED/i;
const REJECTED_LOGIN = new RegExp(
  [
    /\b(invalid|incorrect|missing|wrong|expired|no) (x-)?(api[ -]?key|auth\w* (token|credentials))/,
    /api[ -]?key (is )?(not valid|invalid|missing|expired)|authentication[ _](required|failed|error)/,
    /ProviderAuthError|\bunauthori[sz]ed\b|not logged in|token has expired/,
  ].map(({ source }) => source).join("|"),
  "i",
);

/** After such words, an error goes on to quote what the model wrote or what a tool returned. */
const START_OF_QUOTE =
  /tool[ _-]?(call|input|use|result|output|argument|execution)|for tool\b|parsing failed|(failed to|cannot|could not) parse/i;

/** An error's message without the file names and the quoted text, whose words say nothing about the service. */
export function ownWordsOf(message: string): string {
  return message.split(START_OF_QUOTE, 1)[0]
    .replace(/[\w./-]+/g, (word) => /\w\/|\/\w|\w\.[a-z]{1,4}\.?$/.test(word) ? "" : word);
}

/** The HTTP status that a message implies, for a program that passes on its service's error in words alone. */
export function statusImpliedBy(message: string): 401 | 429 | null {
  const words = ownWordsOf(message);
  return RATE_LIMIT.test(words) ? 429 : REJECTED_LOGIN.test(words) ? 401 : null;
}

/**
 * The refusal that an error of a model's service amounts to, if any.
 * `message` must come from an error event, and never from text that the agent read or wrote.
 */
export function refusalOf(httpStatus: unknown, message: string): Refusal | undefined {
  if (httpStatus === 429 || httpStatus === 402 || SPENDING_LIMIT.test(ownWordsOf(message))) {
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
