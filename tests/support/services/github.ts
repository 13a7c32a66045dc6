import { createVerify } from "node:crypto";
import { addIssues } from "./github-issues.ts";
import { FakeService, reply } from "./server.ts";

let schema;

async function executeGraphql({ query, variables }, rootValue, contextValue) {
  const { buildSchema, graphql } = await import("graphql");
  schema ??= import("@octokit/graphql-schema").then(({ schema }) => buildSchema(schema.idl, { assumeValid: true }));
  return graphql({ schema: await schema, source: query, variableValues: variables, rootValue, contextValue });
}

export function githubError(status, message, more = {}) {
  return reply(status, { message, documentation_url: "https://docs.github.com/rest", ...more });
}

/** An Enterprise Server with the repository acme/api. The sandbox's token is that of `octo`. */
export function fakeGitHub(box) {
  return new FakeGitHub().attachTo(box);
}

class FakeGitHub extends FakeService {
  token = "ghp_token-of-octo";
  env = { GH_HOST: this.host, GH_ENTERPRISE_TOKEN: this.token };
  tracking = { provider: "github", host: this.apiUrl, repository: { owner: "acme", name: "api" } };
  /** Resolvers of queries and mutations, run against GitHub's published schema. They get `(args, request)`. */
  graphql = { viewer: (_, { user }) => ({ login: user.login }) };
  /** Set `publicKey` to let the app sign in. */
  app = { id: 77, slug: "nexus-app", installationId: 501, publicKey: undefined, tokenLifeMs: 3_600_000 };

  constructor() {
    super("github", "/api/v3", "");
    this.addAccount("octo", this.token);
    addIssues(this);
    // An account does not change between two requests, so its ETag must not either.
    const accountTimes = this.times();
    this.route("GET", "/user", ({ user }) => {
      if (user.login.endsWith("[bot]")) return githubError(403, "Resource not accessible by integration");
      const unset = Object.fromEntries(
        ["bio", "blog", "company", "email", "hireable", "location", "name"].map((key) => [key, null]),
      );
      const counts = { followers: 0, following: 0, public_gists: 0, public_repos: 0 };
      return { ...this.user(user.login), ...unset, ...counts, ...accountTimes };
    });
    this.route("POST", "!/api/graphql", async (request) => {
      const { data, errors } = await executeGraphql(request.body, this.graphql, request);
      // A resolver gives one of GitHub's errors by throwing an Error with a `type`. Any other is our mistake.
      for (const { originalError, message } of errors ?? []) if (!originalError?.type) this.problems.push(message);
      return { data, errors: errors?.map(({ originalError, message }) => ({ type: originalError?.type, message })) };
    }, { beyondContract: true });
    this.#addAppRoutes();
  }

  /** Returns the account's token. */
  addAccount(login, token = `ghp_token-of-${login}`) {
    this.accounts.set(token, { login, id: 1000 + this.accounts.size });
    return token;
  }

  /** A user as other replies embed it. */
  user(login) {
    const id = [...this.accounts.values()].find((each) => each.login === login)?.id ?? 999;
    const url = `${this.apiUrl}/users/${login}`;
    const links =
      "avatar events followers following gists html organizations received_events repos starred subscriptions"
        .split(" ").map((name) => [`${name}_url`, `${url}/${name}`]);
    const type = login.endsWith("[bot]") ? "Bot" : "User";
    return {
      login,
      id,
      node_id: `U_${id}`,
      url,
      gravatar_id: "",
      type,
      site_admin: false,
      ...Object.fromEntries(links),
    };
  }

  /** GitHub's times have whole seconds. */
  now() {
    return new Date().toISOString().replace(/\.\d+/, "");
  }

  times() {
    return { created_at: this.now(), updated_at: this.now() };
  }

  override authenticate({ headers, path }) {
    if (headers["x-github-api-version"] !== "2022-11-28") this.problems.push(`${path} names no API version`);
    const token = headers.authorization?.replace(/^Bearer /, "") ?? "";
    const isForApp = /^\/app\b|\/installation$/.test(path);
    const account = isForApp ? this.#isSignedByApp(token) && { login: this.app.slug } : this.accounts.get(token);
    if (!account) throw githubError(401, "Bad credentials");
    return account;
  }

  #isSignedByApp(token) {
    const [header, payload, signature] = token.split(".");
    if (!signature || !this.app.publicKey) return false;
    const { iss, exp } = JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/")));
    return String(iss) === String(this.app.id) && exp * 1000 <= Date.now() + 600_000 &&
      createVerify("RSA-SHA256").update(`${header}.${payload}`).verify(this.app.publicKey, signature, "base64url");
  }

  #addAppRoutes() {
    const { app } = this;
    const shared = () => ({ html_url: this.origin, permissions: { issues: "write" }, events: [], ...this.times() });
    this.route("GET", "/app", () => ({
      ...shared(),
      ...{ id: app.id, slug: app.slug, node_id: "A_1", name: app.slug, description: null },
      ...{ owner: this.user("acme"), external_url: this.origin },
    }));
    this.route("GET", "/repos/{owner}/{repo}/installation", () => ({
      ...shared(),
      ...{ id: app.installationId, app_id: app.id, app_slug: app.slug, account: null },
      ...{ target_id: 1, target_type: "Organization", repository_selection: "all", single_file_name: null },
      ...{ access_tokens_url: this.apiUrl, repositories_url: this.apiUrl, suspended_by: null, suspended_at: null },
    }));
    this.route("POST", "/app/installations/{id}/access_tokens", ({ params }) => {
      if (Number(params.id) !== app.installationId) return githubError(404, "Not Found");
      const token = this.addAccount(`${app.slug}[bot]`, `ghs_${app.id}_${crypto.randomUUID()}.${"x".repeat(300)}`);
      return reply(201, { token, expires_at: new Date(Date.now() + app.tokenLifeMs).toISOString() });
    });
  }
}
