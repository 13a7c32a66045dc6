import { messageOf, NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { formatDuration, later, sleep } from "../../system/time.ts";
import { checkWriteGuard } from "../write-guard.ts";
import { authHeaders, type Credential } from "./credentials.ts";
import { type Endpoint, isLoopback, SERVICES } from "./endpoints.ts";
import { detailOf, goneRefusal, rateLimitWait, refusalOf, type Reply, ServiceOutage } from "./replies.ts";
import { readTail } from "./text-tail.ts";

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

export interface ServiceRequest {
  method: Method;
  url: string;
  body?: unknown;
  headers?: Record<string, string>;
  /** Sending it twice does no more than sending it once, so it is tried again after a failure. */
  isRepeatable: boolean;
  /** Asks for plain text, of which this many bytes at the end are kept. The text may come from another host. */
  tailBytes?: number;
}

const ATTEMPTS = 3;
/** Anything shorter could be an ordinary word. */
const SHORTEST_TOKEN = 12;
const MOST_REDIRECTS = 5;
const MOST_LIMIT_WAITS = 5;
/** A longer wait is left to the caller: a loop waits by itself, and a person would rather be told. */
const LONGEST_LIMIT_WAIT_MS = 120_000;
const GITHUB_HEADERS = { accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };
/** Asks Jira Cloud for the English names of statuses and priorities, whatever the account's language is. */
const JIRA_HEADERS = { "accept-language": "en-US", "x-force-accept-language": "true" };

function milliseconds({ env }: Host, variable: string, usual: number): number {
  if (!env[variable]) return usual;
  if (/^[1-9]\d{0,8}$/.test(env[variable])) return Number(env[variable]);
  throw new NexusError("invalid_environment", `${variable} is not a number of milliseconds.`, "Correct or unset it.");
}

/** Waits before another try, twice as long each time. */
export function pauseAfter(host: Host, attempt: number): Promise<void> {
  return sleep(milliseconds(host, "DEV_NEXUS_HTTP_RETRY_MS", 500) * 2 ** (attempt - 1), host.signal);
}

export function serviceName({ provider, host }: Endpoint): string {
  return `${SERVICES[provider].title} (${host})`;
}

/** Every request to a service goes through here. Returns a reply of 2xx or 304, and throws for any other. */
export async function exchange(
  host: Host,
  endpoint: Endpoint,
  credential: Credential,
  request: ServiceRequest,
): Promise<Reply> {
  const service = serviceName(endpoint);
  refuseOwnToken(service, credential, request);
  for (let attempt = 1, waits = 0, waitedMs = 0;;) {
    if (request.method !== "GET") await checkWriteGuard();
    try {
      const reply = await followRedirects(host, endpoint, credential, request);
      const waitMs = rateLimitWait(reply, host.now());
      if (waitMs === undefined) return accepted(endpoint, credential, request, reply);
      waitedMs += waitMs;
      if (++waits > MOST_LIMIT_WAITS || waitedMs > LONGEST_LIMIT_WAIT_MS || host.signal.aborted) {
        attempt = ATTEMPTS;
        const hint = `Try again after ${later(host.now(), waitMs)}.`;
        throw new ServiceOutage(`The rate limit of ${service} is reached.`, "none", hint);
      }
      host.warn(`The rate limit of ${service} is reached. Waiting ${formatDuration(waitMs)}.`);
      await Promise.all([sleep(waitMs, host.signal), pauseAfter(host, 1)]);
    } catch (error) {
      const mayRepeat = error instanceof ServiceOutage && (request.isRepeatable || error.effect === "none");
      if (!mayRepeat || attempt >= ATTEMPTS || host.signal.aborted) throw error;
      await pauseAfter(host, attempt++);
    }
  }
}

/** Refuses a body that contains the token, as when an agent pastes a log into a public comment. */
function refuseOwnToken(service: string, { token, source }: Credential, { body }: ServiceRequest): void {
  // Jira's wiki markup puts a backslash before some characters.
  const plain = (text: string) => text.replaceAll("\\", "");
  if (token.length < SHORTEST_TOKEN || !plain(JSON.stringify(body ?? "")).includes(plain(token))) return;
  const message = `The text holds the token from ${source}, so it was not sent to ${service}.`;
  throw new NexusError("secret_in_text", message, "Take the token out, and try again.");
}

function accepted(endpoint: Endpoint, credential: Credential, { method, url }: ServiceRequest, reply: Reply): Reply {
  const { status } = reply;
  const what = `${serviceName(endpoint)} answered ${method} ${new URL(url).pathname}`;
  if (status >= 500 || status === 408) {
    throw new ServiceOutage(`${what} with ${status}.`, status === 504 ? "pending" : "unknown");
  }
  if (status >= 400) {
    const secrets = [credential.token, ...Object.values(authHeaders(endpoint, credential))];
    const detail = secrets.reduceRight((text, secret) => text.replaceAll(secret, "[token]"), detailOf(reply.body));
    const isJiraLogin = endpoint.provider === "jira" && (status === 401 || status === 403 && url.endsWith("/myself"));
    throw refusalOf(status, what, detail, credential.source, isJiraLogin ? jiraLoginHint(credential) : undefined);
  }
  if (reply.body === undefined && (method === "GET" ? status !== 304 && status !== 204 : status === 200)) {
    if (method === "DELETE") return reply;
    const hint = "Check the host in the project config. A proxy or a login page may be in the way.";
    throw new ServiceOutage(`${what} with something that is not JSON.`, "unknown", hint);
  }
  return reply;
}

/** With Jira, a good token is often just sent in the wrong way. */
function jiraLoginHint({ user }: Credential): string {
  return user
    ? "Or the e-mail address that goes with it is not its account's."
    : "Or it is an API token of Jira Cloud, which needs JIRA_EMAIL with JIRA_API_TOKEN, or an auth profile's email.";
}

/** Follows redirects manually, since fetch would turn a redirected POST into a GET that seems to succeed. */
async function followRedirects(
  host: Host,
  endpoint: Endpoint,
  credential: Credential,
  request: ServiceRequest,
): Promise<Reply> {
  const refuse = (cause: string) =>
    new NexusError("tracker_moved", `${serviceName(endpoint)} ${cause}.`, "Put its present address in the config.");
  const api = new URL(endpoint.apiUrl);
  for (let url = new URL(request.url), redirects = 0, isElsewhere = false;; redirects++) {
    // Once a download has left the service, no later request carries the token, wherever it is sent.
    isElsewhere ||= url.origin !== api.origin;
    if (isElsewhere && !request.tailBytes) throw refuse(`points to ${url.origin}, which gets no token`);
    if (isElsewhere && !isSafeDownload(api, url)) throw refuse(`points to ${url.protocol}//${url.host} without HTTPS`);
    const reply = await fetchOnce(host, endpoint, isElsewhere ? undefined : credential, { ...request, url: url.href });
    if (isElsewhere && reply.status >= 400) {
      const message = `${url.host}, where ${serviceName(endpoint)} keeps the file, answered with ${reply.status}.`;
      // The token is not at fault. Another try gets a new link, since each lasts only a minute.
      if (reply.status !== 404 && reply.status !== 410) throw new ServiceOutage(message, "none");
      throw goneRefusal(message);
    }
    if (reply.status < 300 || reply.status >= 400 || reply.status === 304) {
      return { ...reply, isRedirected: redirects > 0 };
    }
    const target = URL.parse(reply.headers.get("location") ?? "", url);
    if (!target || redirects === MOST_REDIRECTS) throw refuse(`redirects ${url.pathname} without end`);
    if (request.method !== "GET" && reply.status < 307) {
      throw refuse(`has moved ${url.pathname} to ${target.pathname}, so nothing was written`);
    }
    url = target;
  }
}

/** Plain HTTP is only for a service that is itself on this machine. */
export function isSafeDownload(api: URL, target: URL): boolean {
  return target.protocol === "https:" || target.protocol === "http:" && isLoopback(target) && isLoopback(api);
}

async function fetchOnce(
  host: Host,
  endpoint: Endpoint,
  credential: Credential | undefined,
  { method, url, body, headers, tailBytes }: ServiceRequest,
): Promise<Omit<Reply, "isRedirected">> {
  const timeoutMs = milliseconds(host, "DEV_NEXUS_HTTP_TIMEOUT_MS", 30_000);
  const init = {
    method,
    redirect: "manual" as const,
    body: body === undefined ? undefined : JSON.stringify(body),
    headers: {
      accept: tailBytes ? "*/*" : "application/json",
      "user-agent": "dev-nexus",
      ...body !== undefined && { "content-type": "application/json" },
      ...credential && endpoint.provider === "github" && GITHUB_HEADERS,
      ...endpoint.provider === "jira" && JIRA_HEADERS,
      ...headers,
      ...credential && authHeaders(endpoint, credential),
    },
  };
  // Ctrl-C does not end a request: a run that is being stopped still has to give its claims back.
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), timeoutMs);
  try {
    const response = await fetch(url, { ...init, signal: timeout.signal });
    const content = tailBytes && response.ok ? await readTail(response, tailBytes) : parsed(await response.text());
    return { status: response.status, headers: response.headers, body: content, url };
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    const service = serviceName(endpoint);
    if (timeout.signal.aborted) {
      throw new ServiceOutage(`${service} did not answer within ${formatDuration(timeoutMs)}.`, "pending");
    }
    const cause = messageOf((error as Error).cause ?? error);
    const effect = /\(Connect\)|Connection refused|dns error/.test(cause) ? "none" : "pending";
    const hint = "Check the network and the host's name, or try again later.";
    throw new ServiceOutage(`${service} cannot be reached: ${cause.split(": ").at(-1)}.`, effect, hint);
  } finally {
    clearTimeout(timer);
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
