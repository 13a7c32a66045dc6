import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { CONTRACTS, loadContract, pathPattern } from "./contracts.ts";

class Reply {
  constructor(readonly status, readonly body, readonly headers) {}
}

/** What a route returns, or throws, for anything but a plain 200. */
export function reply(status, body?, headers = {}) {
  return new Reply(status, body, headers);
}

/**
 * A service on loopback that keeps state. A route gets `{method, path, params, query, body, headers, user}`.
 * When it is closed, it fails the test if a request had no route, or anything broke the contract.
 */
export class FakeService {
  /** `{method, path, query, body, headers, user, status}` of every request. */
  requests = [];
  problems = [];
  /** Accounts by token. */
  accounts = new Map();
  /** Runs before each request is handled, and may hold it back. */
  beforeRequest = undefined;
  /** Gets each raw request first, and may answer one that is not for the API. */
  serveOther = undefined;
  #routes = [];
  #faults = [];
  #closing = Promise.withResolvers();
  #server;

  /** `mount` is cut from a path before the contract sees it; `root` is in the contract, but not in our routes. */
  constructor(readonly contractName, readonly mount, readonly root) {
    this.#server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => this.#serve(request));
    this.host = `127.0.0.1:${this.#server.addr.port}`;
    this.origin = `http://${this.host}`;
    this.apiUrl = this.origin + mount + root;
  }

  /** The newest route that fits is used. `beyondContract` is for a documented route that the contract leaves out. */
  route(method, template, handle, { beyondContract = false } = {}) {
    this.#routes.unshift({ method, pattern: pathPattern(template), handle, beyondContract });
  }

  /**
   * Makes the next `times` requests whose "METHOD /path" matches fail with `status`, or `hang` without an answer.
   * With `stored`, the request is carried out first.
   */
  fail(pattern, { times = 1, ...fault }) {
    this.#faults.push({ pattern, times, ...fault });
  }

  recover() {
    this.#faults = [];
  }

  /** The requests whose "METHOD /path" matches. */
  sent(pattern) {
    return this.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`));
  }

  get writes() {
    return this.requests.filter(({ method, path, body }) =>
      method !== "GET" && !/\/search|access_tokens/.test(path) && !/^\s*query/.test(body?.query)
    );
  }

  /** One page of `entries`, with a Link header as GitHub and GitLab send it. */
  page({ path, query }, entries, show = (entry) => entry, usualSize = 30) {
    const [size, page] = [Math.min(Number(query.per_page ?? usualSize), 100), Number(query.page ?? 1)];
    const next = `<${this.apiUrl}${path}?${new URLSearchParams({ ...query, page: page + 1 })}>; rel="next"`;
    const shown = entries.slice((page - 1) * size, page * size).map(show);
    return reply(200, shown, page * size < entries.length ? { link: next } : {});
  }

  /** The account behind a request. May throw a reply. */
  authenticate(_request) {}

  /** Checks that go beyond the OpenAPI document. */
  moreProblems(_request, _reply) {
    return [];
  }

  async #serve(incoming) {
    const other = await this.serveOther?.(incoming);
    if (other) return other;
    const url = new URL(incoming.url);
    const text = await incoming.text();
    const prefix = this.mount + this.root;
    const request = {
      method: incoming.method,
      path: url.pathname.startsWith(`${prefix}/`) ? url.pathname.slice(prefix.length) : `!${url.pathname}`,
      query: Object.fromEntries(url.searchParams),
      body: text ? JSON.parse(text) : undefined,
      headers: Object.fromEntries(incoming.headers),
    };
    this.requests.push(request);
    await this.beforeRequest?.(request);

    const fault = this.#faults.find(({ pattern, times }) =>
      times > 0 && pattern.test(`${request.method} ${request.path}`)
    );
    if (fault) fault.times--;
    const handled = !fault || fault.stored ? await this.#handle(request) : undefined;
    if (fault?.hang) await this.#closing.promise;
    let { status, body, headers } = fault ? reply(fault.status ?? 504, fault.body, fault.headers) : handled;

    const json = typeof body === "string" ? body : JSON.stringify(body);
    if (request.method === "GET" && status === 200 && !fault) {
      const etag = `W/"${createHash("sha1").update(json).digest("hex")}"`;
      [status, headers] = request.headers["if-none-match"] === etag ? [304, { etag }] : [200, { ...headers, etag }];
    }
    request.status = status;
    return new Response(status === 304 ? null : json, { status, headers });
  }

  async #handle(request) {
    const route = this.#routes.find(({ method, pattern }) => method === request.method && pattern.test(request.path));
    const problems = route ? [] : ["the fake has no such route"];
    let result = reply(404, { message: "Not Found" });
    try {
      request.user = this.authenticate(request);
      const params = Object.entries(route?.pattern.exec(request.path).groups ?? {});
      request.params = Object.fromEntries(params.map(([name, value]) => [name, decodeURIComponent(value)]));
      if (route) result = await route.handle(request);
    } catch (thrown) {
      if (thrown instanceof Reply) result = thrown;
      else problems.push(thrown.stack);
    }
    if (!(result instanceof Reply)) result = reply(200, result);
    if (CONTRACTS && route && !route.beyondContract) {
      try {
        const sent = { ...result, body: result.body && JSON.parse(JSON.stringify(result.body)) };
        const contract = await loadContract(this.contractName);
        problems.push(...contract.problems({ ...request, path: this.root + request.path }, sent));
        problems.push(...await this.moreProblems(request, sent));
      } catch (error) {
        problems.push(`the contract cannot be used: ${error.stack}`);
      }
    }
    this.problems.push(...problems.map((problem) => `${request.method} ${request.path}: ${problem}`));
    return result;
  }

  /** After this, connections are refused. */
  async stop() {
    this.#closing.resolve();
    this.stopped ??= this.#server.shutdown();
    await this.stopped;
  }

  /** Gives the sandbox the variables to reach this service, and closes the service with it. */
  attachTo(box) {
    Object.assign(box.env, this.env, { DEV_NEXUS_HTTP_RETRY_MS: "1" });
    const closeBox = box.close.bind(box);
    box.close = async () => {
      await Promise.all([this.stop(), closeBox()]);
      assert.deepEqual([...new Set(this.problems)], []);
    };
    return this;
  }
}
