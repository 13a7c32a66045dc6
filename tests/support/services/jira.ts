import { adfProblems } from "./contracts.ts";
import { addIssues } from "./jira-issues.ts";
import { FakeService, reply } from "./server.ts";

function jiraError(status, message, errors = {}) {
  return reply(status, { errorMessages: message ? [message] : [], errors });
}

/** A Jira with the project INT, as "cloud" or "data_center". The sandbox's token is that of `octo`. */
export function fakeJira(box, deployment = "cloud") {
  return new FakeJira(deployment === "cloud").attachTo(box);
}

class FakeJira extends FakeService {
  token = "jira-token-of-octo";

  constructor(readonly isCloud) {
    super(isCloud ? "jira-cloud" : "jira-dc", isCloud ? "" : "/jira", `/rest/api/${isCloud ? 3 : 2}`);
    this.env = {
      JIRA_HOST: this.host,
      ...isCloud ? { JIRA_EMAIL: "octo@example.invalid", JIRA_API_TOKEN: this.token } : { JIRA_TOKEN: this.token },
    };
    // INT is a reserved word of JQL.
    this.tracking = { provider: "jira", host: this.origin + this.mount, projectKey: "INT" };
    this.addAccount("octo", this.token);
    addIssues(this);
    this.route("GET", "/myself", ({ user }) => user ?? jiraError(401, "Client must be authenticated."));
  }

  /** Returns the account's token. On Cloud, its id is `id-<name>`. */
  addAccount(name, token = `jira-token-of-${name}`) {
    const ids = this.isCloud ? { accountId: `id-${name}` } : { name, key: `JIRAUSER${this.accounts.size}` };
    this.accounts.set(token, { ...ids, emailAddress: `${name}@example.invalid`, displayName: `Account ${name}` });
    return token;
  }

  /** A wrong token is not refused: it makes the request anonymous. */
  override authenticate({ headers: { authorization = "" } }) {
    const [scheme, value] = authorization.split(" ");
    if (!this.isCloud) return scheme === "Bearer" ? this.accounts.get(value) : undefined;
    const [email, token] = scheme === "Basic" ? atob(value).split(":") : [];
    return this.accounts.get(token)?.emailAddress === email ? this.accounts.get(token) : undefined;
  }

  override async moreProblems({ body }) {
    const texts = this.isCloud ? [body?.body, body?.fields?.description].filter(Boolean) : [];
    return (await Promise.all(texts.map(adfProblems))).flat();
  }
}
