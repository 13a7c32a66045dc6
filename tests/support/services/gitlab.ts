import { addIssues } from "./gitlab-issues.ts";
import { FakeService, reply } from "./server.ts";

/** A GitLab with the project 42, acme/tools/api. The sandbox's token is that of `octo`. */
export function fakeGitLab(box) {
  return new FakeGitLab().attachTo(box);
}

class FakeGitLab extends FakeService {
  token = "glpat-token-of-octo";
  env = { GITLAB_HOST: this.host, GITLAB_TOKEN: this.token };
  project = { id: 42, path: "acme/tools/api", formerPath: undefined };
  tracking = { provider: "gitlab", host: this.origin, repository: { id: this.project.path } };
  /** The quick actions that were carried out, such as `close`. */
  quickActions = [];

  constructor() {
    super("gitlab", "", "/api/v4");
    this.addAccount("octo", this.token);
    addIssues(this);
    this.route("GET", "/user", ({ user }) => user);
    this.route(
      "GET",
      "/users",
      (request) =>
        this.page(
          request,
          [...this.accounts.values()].filter(({ username }) => username === request.query.username?.toLowerCase()),
        ),
    );
    this.route(
      "GET",
      "/projects/{id}",
      ({ params }) =>
        ![String(this.project.id), this.project.path].includes(params.id)
          ? reply(404, { message: "404 Project Not Found" })
          : ({
            id: this.project.id,
            path_with_namespace: this.project.path,
            web_url: `${this.origin}/${this.project.path}`,
          }),
    );
  }

  /** Returns the account's token. */
  addAccount(username, token = `glpat-token-of-${username}`) {
    this.accounts.set(token, { id: 1000 + this.accounts.size, username, name: `Account ${username}` });
    return token;
  }

  user(username) {
    return [...this.accounts.values()].find((each) => each.username === username);
  }

  override authenticate({ headers, method, path, query }) {
    const account = this.accounts.get(headers["private-token"] ?? headers.authorization?.replace(/^Bearer /, ""));
    if (!account) throw reply(401, { message: "401 Unauthorized" });
    const [, id, rest] = path.match(/^\/projects\/([^/]+)(.*)/) ?? [];
    if (id && decodeURIComponent(id) === this.project.formerPath) {
      const location = `${this.apiUrl}/projects/${this.project.id}${rest}?${new URLSearchParams(query)}`;
      throw method === "GET"
        ? reply(301, undefined, { location })
        : reply(405, { message: "Non GET methods are not allowed for moved projects" });
    }
    return account;
  }

  /** Treats a description or note as GitLab does: commands in top-level paragraphs are run and removed. */
  withoutQuickActions(text) {
    let fence;
    return text.replaceAll("\r", "").split("\n").filter((line) => {
      if (fence ? line.trimEnd() === fence : /^```/.test(line)) fence = fence ? undefined : line.match(/^`+/)[0];
      const action = !fence && line.match(/^\/(close|reopen|merge|approve|assign|label|title|milestone)(?: |$)/i)?.[1];
      if (action) this.quickActions.push(action.toLowerCase());
      return !action;
    }).join("\n").trimEnd();
  }
}
