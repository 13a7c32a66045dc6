import type { Actor } from "../../project/schemas/publication.ts";
import { Cache, cacheKey } from "../../store/services/cache.ts";
import type { Store } from "../../store/store.ts";
import { NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";
import { actorMatches, githubActor, type ObservedActor } from "./actors.ts";
import type { Credential } from "./credentials.ts";
import { type Endpoint, graphqlUrl } from "./endpoints.ts";
import { type Octokit, octokitOver, pathSegment } from "./octokit.ts";
import {
  detailOf,
  isRefusal,
  linkAfterFullPage,
  nextLink,
  orMissing,
  refusalOf,
  type Reply,
  ServiceOutage,
  withoutCloneTokens,
} from "./replies.ts";
import type { TextTail } from "./text-tail.ts";
import { exchange, type Method, pauseAfter, serviceName, type ServiceRequest } from "./transport.ts";

export type Query = Record<string, string | number | boolean | undefined>;

export interface ClientParts {
  host: Host;
  store?: Store;
  endpoint: Endpoint;
  credential: Credential;
  /** Gets the credential anew, when it has expired. */
  renew(): Promise<Credential>;
  /** For a credential that cannot ask who it is. */
  observeActor?(): Promise<ObservedActor>;
  /** Each must be the observed actor before anything is written. */
  expected: { actor: Actor; setBy: string }[];
}

export interface Creation<Created> {
  path: string;
  /** The marker is a random word, which may be put in the body to know it again. */
  body(marker: string): unknown;
  /** Looks for what a request with this marker, first sent at `sentAt`, has made. */
  findEarlier(marker: string, sentAt: string): Promise<Created | undefined>;
  /** `findEarlier` may miss what is there, so the request is never sent twice. */
  mayMiss?: boolean;
}

const PAGE_SIZE = 100;
const LOOKS = 3;
const RENEW_EARLY_MS = 300_000;

/** A path with each value as one segment, whatever it holds: route`/repos/${owner}/${name}`. */
export function route(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: parts }, ...values.map((value) => encodeURIComponent(pathSegment(value))));
}

/** One account on one server. Paths start with a slash, below the root of the API. */
export class ServiceClient {
  readonly endpoint: Endpoint;
  /** Such as `GitHub (github.com)`. */
  readonly name: string;
  readonly #parts: ClientParts;
  readonly #replies: Cache<"etag">;
  readonly #unconfirmed: Cache<"unconfirmed-write">;
  #credential: Credential;
  #actor?: ObservedActor;
  #octokit?: Octokit;

  static async open(parts: ClientParts): Promise<ServiceClient> {
    const client = new ServiceClient(parts);
    const { provider, apiUrl } = parts.endpoint;
    if (provider === "github") {
      client.#octokit = await octokitOver(apiUrl, (request) => client.#sendForOctokit(request));
    }
    return client;
  }

  private constructor(parts: ClientParts) {
    this.#parts = parts;
    this.#credential = parts.credential;
    this.endpoint = parts.endpoint;
    this.name = serviceName(parts.endpoint);
    this.#replies = new Cache(parts.host, parts.store, "etag");
    this.#unconfirmed = new Cache(parts.host, parts.store, "unconfirmed-write");
  }

  /** Where the token came from. */
  get source(): string {
    return this.#credential.source;
  }

  /** GitHub's typed endpoints, paging and GraphQL. Their requests are cached, checked and retried like the others. */
  get octokit(): Octokit {
    if (!this.#octokit) throw new Error(`${this.name} is not GitHub.`);
    return this.#octokit;
  }

  get isJiraCloud(): boolean {
    return this.endpoint.apiUrl.endsWith("/rest/api/3");
  }

  async get<Body>(path: string, query?: Query): Promise<Body> {
    return (await this.read<Body>(path, query)).body;
  }

  /** Undefined for what does not exist, is gone, or may not be seen. */
  find<Body>(path: string, query?: Query): Promise<Body | undefined> {
    return orMissing(this.get<Body>(path, query));
  }

  /** The end of a plain text, such as a job's log. A redirect to another host is followed without the token. */
  async tail(path: string, mostBytes: number): Promise<TextTail> {
    const request = { method: "GET" as const, url: this.#url(path), isRepeatable: true, tailBytes: mostBytes };
    const { text, isCut } = (await this.#exchange<TextTail>(request)).body;
    return { text: text.replaceAll(this.#credential.token, "[token]"), isCut };
  }

  /** A GET, which is conditional if the reply before had an ETag. */
  async read<Body>(path: string, query?: Query): Promise<Reply<Body>> {
    const url = this.#url(path, query);
    const key = await cacheKey(url);
    const kept = await this.#replies.get(key);
    const conditions = kept && { "if-none-match": kept.etag };
    const reply = await this.#exchange<Body>({ method: "GET", url, headers: conditions, isRepeatable: true });
    const [etag, link] = [reply.headers.get("etag"), reply.headers.get("link")];
    if (reply.status === 304 && kept) {
      const links = link ?? kept.link ?? "";
      const next = nextLink(links) ? links : linkAfterFullPage(reply.url, kept.body);
      return { ...reply, body: kept.body as Body, headers: new Headers({ link: next }) };
    }
    if (etag && this.endpoint.provider === "github") {
      await this.#replies.set(key, { etag, link, body: withoutCloneTokens(reply.body) });
    }
    return reply;
  }

  /** The entries of a GitLab list, a page at a time. */
  async *each<Entry>(path: string, query?: Query): AsyncGenerator<Entry> {
    for (let url: string | undefined = this.#url(path, { per_page: PAGE_SIZE, ...query }); url;) {
      const reply: Reply = await this.read(url);
      const entries = reply.body;
      if (!Array.isArray(entries)) throw new ServiceOutage(`${this.name} answered ${path} with no list.`, "none");
      yield* entries;
      url = nextLink(reply.headers.get("link"));
    }
  }

  all<Entry>(path: string, query?: Query): Promise<Entry[]> {
    return Array.fromAsync(this.each<Entry>(path, query));
  }

  /** A POST that only reads, such as a search. */
  async ask<Body>(path: string, body: unknown): Promise<Body> {
    return (await this.#exchange<Body>({ method: "POST", url: this.#url(path), body, isRepeatable: true })).body;
  }

  /** Sent once, unless it `isRepeatable`. To make something new, use `create`. */
  async write<Body>(method: Method, path: string, body?: unknown, { isRepeatable = false } = {}): Promise<Body> {
    await this.verifyActor();
    return (await this.#exchange<Body>({ method, url: this.#url(path), body, isRepeatable })).body;
  }

  /** Creates something at most once. No service has idempotency keys, and a failed request may still have worked. */
  async create<Created>({ path, body, findEarlier, mayMiss }: Creation<Created>): Promise<Created> {
    const { host } = this.#parts;
    await this.verifyActor();
    // If the outcome of the same request is unconfirmed, this is a retry, so look for its result first.
    const key = await cacheKey(this.#url(path) + JSON.stringify(body("")));
    const unconfirmed = await this.#unconfirmed.get(key);
    const { marker, sentAt } = unconfirmed ?? { marker: crypto.randomUUID(), sentAt: host.now().toISOString() };
    let created = unconfirmed && await findEarlier(marker, sentAt);
    for (let sent = 1; !created; sent++) {
      try {
        created = await this.write<Created>("POST", path, body(marker));
        break;
      } catch (error) {
        if (!(error instanceof ServiceOutage) || error.effect === "none") throw error;
        await this.#unconfirmed.set(key, { marker, sentAt });
        const hint = "It may have been carried out. Run the same command again, which first looks for the result.";
        const unconfirmedError = new ServiceOutage(error.message, error.effect, hint);
        for (let look = 1; look <= LOOKS && !created; look++) {
          await pauseAfter(host, look);
          created = await findEarlier(marker, sentAt).catch(() => Promise.reject(unconfirmedError));
        }
        if (!created && (mayMiss || error.effect === "pending" || sent > 1)) throw unconfirmedError;
      }
    }
    if (await this.#unconfirmed.get(key)) await this.#unconfirmed.delete(key);
    return created;
  }

  /** GitHub's GraphQL. A mutation counts as a write. */
  async #graphql<Data>(query: string, variables: object = {}, { isRepeatable = false } = {}): Promise<Data> {
    const isWrite = /^\s*mutation\b/.test(query);
    if (isWrite) await this.verifyActor();
    const { body } = await this.#exchange<{ data: Data; errors?: { type?: string }[] }>({
      method: "POST",
      url: graphqlUrl(this.endpoint),
      body: { query, variables },
      isRepeatable: isRepeatable || !isWrite,
    });
    if (!body.errors?.length) return body.data;
    const status = { NOT_FOUND: 404, FORBIDDEN: 403, INSUFFICIENT_SCOPES: 403 }[body.errors[0].type ?? ""] ?? 422;
    const detail = detailOf(body).replaceAll(this.#credential.token, "[token]");
    throw refusalOf(status, `${this.name} answered a GraphQL request`, detail, this.source);
  }

  /** The account that the token belongs to. It is looked up once. */
  async actor(): Promise<ObservedActor> {
    return this.#actor ??= await (this.#parts.observeActor?.() ?? this.#askWho());
  }

  /** Throws `actor_mismatch` if the token is not that of the account that is meant to write. */
  async verifyActor(): Promise<void> {
    for (const { actor, setBy } of this.#parts.expected) {
      const observed = await this.actor();
      if (actorMatches(actor, observed)) continue;
      const spelled = ({ handle, id }: Actor | ObservedActor) =>
        [handle, actor.id && `(id ${id})`].filter(Boolean).join(" ");
      throw new NexusError(
        "actor_mismatch",
        `The token from ${this.source} acts on ${this.name} as ${spelled(observed)}, ` +
          `but ${setBy} expects ${spelled(actor)}. Nothing was written.`,
        "Give that account's token, best through an auth profile, or correct the setting.",
      );
    }
  }

  /** The token, for a program that must act as the same account. It must never be printed. */
  async token(): Promise<string> {
    await this.verifyActor();
    return (await this.#currentCredential()).token;
  }

  async #currentCredential(): Promise<Credential> {
    const { expiresAt } = this.#credential;
    const isExpiring = expiresAt && msBetween(this.#parts.host.now(), expiresAt) < RENEW_EARLY_MS;
    return isExpiring ? this.#credential = await this.#parts.renew() : this.#credential;
  }

  async #askWho(): Promise<ObservedActor> {
    const { provider } = this.endpoint;
    if (provider === "github") return await githubActor(this.octokit);
    const user = await this.get<Record<string, string>>(provider === "jira" ? "/myself" : "/user");
    const handle = provider === "jira" ? user.name ?? user.emailAddress ?? user.accountId : user.username;
    return { provider, handle, id: String(user.id ?? user.accountId ?? user.key) };
  }

  async #sendForOctokit({ method, url, body, isRepeatable }: ServiceRequest): Promise<Reply> {
    if (method === "GET") return await this.read(url);
    if (url === graphqlUrl(this.endpoint)) {
      const { query, variables } = body as { query: string; variables?: object };
      const data = await this.#graphql(query, variables, { isRepeatable });
      return { status: 200, headers: new Headers(), body: { data }, url, isRedirected: false };
    }
    await this.verifyActor();
    return await this.#exchange({ method, url, body, isRepeatable });
  }

  #url(path: string, query: Query = {}): string {
    const url = new URL(path.startsWith("/") ? this.endpoint.apiUrl + path : path);
    for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    return url.href;
  }

  async #exchange<Body>(request: ServiceRequest): Promise<Reply<Body>> {
    const { host } = this.#parts;
    const used = await this.#currentCredential();
    try {
      return await exchange(host, this.endpoint, used, request) as Reply<Body>;
    } catch (error) {
      if (!isRefusal(error, 401)) throw error;
      // A loop may outlive its token. The new one may be someone else's, so the actor is looked up again.
      this.#credential = await this.#parts.renew();
      if (this.#credential.token === used.token) throw error;
      this.#actor = undefined;
      if (request.method !== "GET") await this.verifyActor();
      return await exchange(host, this.endpoint, this.#credential, request) as Reply<Body>;
    }
  }
}
