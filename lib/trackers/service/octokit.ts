import type { Octokit } from "octokit";
import { NexusError } from "../../system/errors.ts";
import { type Reply, ServiceOutage } from "./replies.ts";
import type { Method, ServiceRequest } from "./transport.ts";

export type { Octokit };

type AnyEndpoint = (params: never) => Promise<{ data: unknown }>;

/** What an endpoint answers, such as `DataOf<Rest["pulls"]["get"]>`. */
export type DataOf<Endpoint extends AnyEndpoint> = Awaited<ReturnType<Endpoint>>["data"];
export type Rest = Octokit["rest"];

/** Add this to the parameters of a write that does no more when it is sent twice. It is then retried like a read. */
export const REPEATABLE = { request: { isRepeatable: true } };
/** Add this to the parameters of a list that is paged. GitHub's own page size is 30. */
export const FULL_PAGES = { per_page: 100 };

/** An Octokit whose requests are all made by `send`, which signs, retries and throws our errors in its place. */
export async function octokitOver(
  baseUrl: string,
  send: (request: ServiceRequest) => Promise<Reply>,
): Promise<Octokit> {
  const { Octokit } = await import("octokit");
  // Octokit's own retries would send a create again after a 502, and so make it twice.
  const octokit = new Octokit({ baseUrl, retry: { enabled: false }, throttle: { enabled: false } });
  // Replacing only `fetch` would wrap our errors in Octokit's, and would parse every reply a second time.
  octokit.hook.wrap("request", async (_, options) => {
    for (const [, name] of options.url.matchAll(/\{(\w+)\}/g)) options[name] = pathSegment(options[name]);
    const { method, url, body } = octokit.request.endpoint.parse(options);
    const isRepeatable = Boolean(options.request.isRepeatable);
    const reply = await send({ method: method as Method, url, body: body || undefined, isRepeatable });
    const headers = { ...Object.fromEntries(reply.headers), ...reply.isRedirected && { location: reply.url } };
    return { status: reply.status === 304 ? 200 : reply.status, url: reply.url, headers, data: dataOf(url, reply) };
  });
  return octokit;
}

/** A URL resolves the segments `.` and `..` however they are encoded, and so would name something else. */
export function pathSegment(value: unknown): string {
  const segment = String(value).toWellFormed();
  if (!/^\.\.?$/.test(segment)) return segment;
  throw new NexusError("unsupported", 'The names "." and ".." cannot be part of a URL.', "Use another name.");
}

function dataOf(url: string, { body }: Reply): unknown {
  if (Array.isArray(body)) return body;
  const { host, pathname, searchParams } = new URL(url);
  const isObject = typeof body === "object" && body !== null;
  if (searchParams.has("per_page") && !(isObject && ("total_count" in body || "total_commits" in body))) {
    throw new ServiceOutage(`GitHub (${host}) answered ${pathname} with no list.`, "none");
  }
  // Octokit's paging deletes keys from a reply, and this one may be the cached copy.
  return isObject ? { ...body } : body;
}
