import type { ErrorCode } from "../../system/error-codes.ts";
import { NexusError } from "../../system/errors.ts";
import { shorten } from "../../system/text/text.ts";

export interface Reply<Body = unknown> {
  status: number;
  headers: Headers;
  /** The parsed JSON, or undefined if the reply has none. */
  body: Body;
  /** Where the reply came from, after any redirects. */
  url: string;
  isRedirected: boolean;
}

/** The service refused the request. */
class ServiceRefusal extends NexusError {
  constructor(code: ErrorCode, message: string, hint: string, readonly status: number, readonly detail: string) {
    super(code, message, hint);
  }
}

export function isRefusal(error: unknown, ...statuses: number[]): error is ServiceRefusal {
  return error instanceof ServiceRefusal && statuses.includes(error.status);
}

/** Undefined for what does not exist, is gone, or may not be seen. */
export async function orMissing<Result>(request: Promise<Result>): Promise<Result | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!isRefusal(error, 404, 410)) throw error;
  }
}

/** The service is down, slow or rate-limited. Loops wait for this to pass. */
export class ServiceOutage extends NexusError {
  /** `effect`: whether a write was carried out: not at all, perhaps, or perhaps even later. */
  constructor(message: string, readonly effect: "none" | "unknown" | "pending", hint = "Try again later.") {
    super("tracker_unavailable", message, hint);
  }
}

const USUAL_LIMIT_WAIT_MS = 60_000;

/** How long to wait if the reply is a refusal for too many requests. */
export function rateLimitWait({ status, headers, body }: Reply, now: Date): number | undefined {
  const isSpent = (headers.get("x-ratelimit-remaining") ?? headers.get("ratelimit-remaining")) === "0";
  const retryAfter = headers.get("retry-after");
  const errors = (body as { errors?: unknown } | undefined)?.errors;
  const isLimited = status === 429 ||
    status === 403 && (isSpent || retryAfter !== null || /rate limit/i.test(detailOf(body))) ||
    status === 200 && Array.isArray(errors) && errors.some((error) => /^RATE_LIMIT/.test(error?.type));
  if (!isLimited) return;

  if (retryAfter && /^\d+$/.test(retryAfter)) return Number(retryAfter) * 1000;
  // GitHub also sends a reset time with refusals that have nothing to do with it.
  const isResetMeant = isSpent || !headers.has("x-ratelimit-remaining");
  const end = retryAfter ?? (isResetMeant ? headers.get("x-ratelimit-reset") ?? headers.get("ratelimit-reset") : null);
  const endsAt = /^\d+$/.test(end ?? "") ? Number(end) * 1000 : Date.parse(end ?? "");
  return Number.isNaN(endsAt) ? USUAL_LIMIT_WAIT_MS : Math.max(0, endsAt - now.getTime());
}

/** What an error reply says, in any of the shapes that the services use. */
export function detailOf(body: unknown): string {
  const texts = (value: unknown): string[] => {
    if (!value || typeof value !== "object") return value ? [String(value)] : [];
    if (Array.isArray(value)) return value.flatMap(texts);
    const { message, field, code } = value as Record<string, unknown>;
    if (message || code) return message ? texts(message) : [`${field}: ${code}`];
    return Object.entries(value).map(([key, each]) => `${key}: ${texts(each).join(", ")}`);
  };
  const { message, error, error_description, errorMessages, errors } = (body ?? {}) as Record<string, unknown>;
  return [message, error, error_description, errorMessages, errors].flatMap(texts).join("; ");
}

/** `what` names the service and the request. */
export function refusalOf(
  status: number,
  what: string,
  fullDetail: string,
  source: string,
  moreHint?: string,
): ServiceRefusal {
  const detail = shorten(fullDetail, 500);
  const byStatus: Record<number, [ErrorCode, string]> = {
    401: ["tracker_unauthorized", `The token from ${source} is wrong or has expired. Replace it.`],
    403: ["tracker_forbidden", `Give the token from ${source}, and its account, the permission for this.`],
    404: [
      "tracker_not_found",
      `Check the names in the project config, and that the token from ${source} may see them.`,
    ],
  };
  const [code, hint] = byStatus[status === 410 ? 404 : status] ??
    ["tracker_refused", "Fix what the service reports and try again."];
  const said = detail ? `: ${detail.replace(/\.$/, "")}` : "";
  return new ServiceRefusal(
    code,
    `${what} with ${status}${said}.`,
    moreHint ? `${hint} ${moreHint}` : hint,
    status,
    detail,
  );
}

/** For a file that the host to which the service redirects no longer has. */
export function goneRefusal(message: string): ServiceRefusal {
  return new ServiceRefusal("tracker_not_found", message, "The file may have expired.", 404, "");
}

export function nextLink(link: string | null): string | undefined {
  return link?.match(/<([^>]+)>\s*;\s*rel="?next"?/)?.[1];
}

/** An ETag does not cover the links, so an unchanged full page may have gained a successor. */
export function linkAfterFullPage(pageUrl: string, entries: unknown): string {
  const url = new URL(pageUrl);
  if (!Array.isArray(entries) || entries.length < Number(url.searchParams.get("per_page") ?? 30)) return "";
  url.searchParams.set("page", String(Number(url.searchParams.get("page") ?? 1) + 1));
  return `<${url.href}>; rel="next"`;
}

/** GitHub describes a private repository, also within a pull request or an issue, with a token that can clone it. */
export function withoutCloneTokens(body: unknown): unknown {
  return body && JSON.parse(JSON.stringify(body, (key, value) => key === "temp_clone_token" ? undefined : value));
}
