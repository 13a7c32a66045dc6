import { addGitHubChecks, each, TIMES, urls } from "./github-checks.ts";
import { addGitHubGraph } from "./github-graph.ts";
import { githubError } from "./github.ts";
import { pullModel } from "./pulls.ts";
import { reply } from "./server.ts";

const REPOSITORY_URLS =
  "archive assignees blobs branches clone collaborators comments commits compare contents contributors deployments " +
  "downloads events forks git git_commits git_refs git_tags hooks html issue_comment issue_events issues keys labels " +
  "languages merges milestones notifications pulls releases ssh stargazers statuses subscribers subscription svn tags " +
  "teams trees";

function shownRepository(github, fullName, { visibility = "private", default_branch = "main", ...more } = {}) {
  const [owner, name] = fullName.split("/");
  const url = `${github.origin}/${fullName}`;
  return {
    ...{ id: 1, node_id: "R_1", name, full_name: fullName, owner: github.user(owner), url, default_branch },
    ...urls(REPOSITORY_URLS, url),
    ...each("description homepage language license mirror_url", null),
    ...each("fork archived disabled has_downloads has_issues has_projects has_wiki has_pages has_discussions", false),
    ...each("forks forks_count open_issues open_issues_count size stargazers_count watchers watchers_count", 0),
    ...each("network_count subscribers_count", 0),
    ...{ ...TIMES, pushed_at: TIMES.updated_at, private: visibility !== "public", visibility, ...more },
  };
}

/** Adds repositories and their permissions to a fake GitHub. `roles` maps logins to GitHub's role names. */
export function addGitHubRepositories(github, { allowsInternal = false } = {}) {
  const state = { repositories: new Map([["acme/api", {}]]), roles: { octo: "admin" } };
  const permissionOf = (login) =>
    ({ maintain: "write", triage: "read" })[state.roles[login]] ?? state.roles[login] ?? "none";
  const shown = (fullName, { login }) => {
    const push = ["admin", "write"].includes(permissionOf(login));
    const permissions = { admin: false, pull: true, push };
    return shownRepository(github, fullName, { ...state.repositories.get(fullName), permissions });
  };
  const create = (owner, { body, user }) => {
    const fullName = `${owner}/${body.name}`;
    if (state.repositories.has(fullName)) return githubError(422, "Repository creation failed.");
    state.repositories.set(fullName, { visibility: body.visibility ?? (body.private ? "private" : "public") });
    return reply(201, shown(fullName, user));
  };
  github.route(
    "GET",
    "/repos/{owner}/{repo}",
    ({ params: { owner, repo }, user }) =>
      state.repositories.has(`${owner}/${repo}`) ? shown(`${owner}/${repo}`, user) : githubError(404, "Not Found"),
  );
  github.route("POST", "/user/repos", (request) => create(request.user.login, request));
  // The contract is that of plain github.com, which has no internal repositories.
  github.route("POST", "/orgs/{org}/repos", (request) => create(request.params.org, request), {
    beyondContract: allowsInternal,
  });
  github.route("GET", "/repos/{owner}/{repo}/collaborators/{username}/permission", ({ params: { username } }) => ({
    permission: permissionOf(username),
    role_name: state.roles[username] ?? "none",
    user: null,
  }));
  return state;
}

/** Adds pull requests to a fake GitHub, and returns their `pullModel`. */
export function addGitHubPulls(github, tipOf) {
  const { roles } = addGitHubRepositories(github);
  const model = pullModel(tipOf);
  const { pulls } = model;
  const root = "/repos/{owner}/{repo}";
  const url = github.origin;
  const links = (names) => each(names, { href: url });
  const repo = shownRepository(github, "acme/api");
  addGitHubGraph(github, model, addGitHubChecks(github, model, repo));
  const end = (ref, sha) => ({ label: `acme:${ref}`, ref, sha, repo, user: github.user("acme") });
  const listed = (pull) => {
    const { number, title, body, state, draft, branch, target, author } = pull;
    return {
      ...{ id: number, node_id: `PR_${number}`, number, title, body, draft, url, user: github.user(author) },
      ...urls("comments commits diff issue patch review_comment review_comments statuses", url),
      ...each("assignee closed_at merge_commit_sha milestone auto_merge", null),
      ...{ ...TIMES, labels: [], locked: false, author_association: "MEMBER" },
      html_url: `${url}/acme/api/pull/${number}`,
      _links: links("comments commits statuses html issue review_comments review_comment self"),
      state: state === "open" ? "open" : "closed",
      merged_at: state === "merged" ? TIMES.updated_at : null,
      head: end(branch, model.headOf(pull)),
      base: end(target, tipOf(target)),
    };
  };
  const shown = (pull, mergeable = null) => ({
    ...listed(pull),
    ...each("additions changed_files comments commits deletions review_comments", 0),
    ...{ merged: pull.state === "merged", merged_by: null, maintainer_can_modify: false },
    ...{ mergeable, mergeable_state: { true: "clean", false: "dirty", null: "unknown" }[mergeable] },
  });
  const pullAt = ({ params }) => {
    if (!model.pull(params.number)) throw githubError(404, "Not Found");
    return model.pull(params.number);
  };
  function open({ title = "Theirs", body = null, branch, target = "main", draft = false, author = "octo" }) {
    const { number } = github.addIssue({ title, isPullRequest: true });
    return model.add({ number, title, body, branch, target, draft, author });
  }
  const written = ({ id, author }, commit_id) => ({
    ...{ id, node_id: `V_${id}`, user: author && github.user(author), commit_id, author_association: "MEMBER" },
    ...{ ...urls("html pull_request", url), _links: links("self html pull_request") },
  });

  github.route("GET", `${root}/pulls`, (request) => {
    const { head, state = "open" } = request.query;
    const found = pulls.filter((pull) => `acme:${pull.branch}` === head && (state === "all" || pull.state === state));
    return github.page(request, found.reverse(), listed);
  });
  github.route("POST", `${root}/pulls`, ({ body: { title, body, head, base, draft }, user }) => {
    const isTaken = pulls.some(({ branch, state }) => branch === head && state === "open");
    if (isTaken || !tipOf(head) || body.length > 65_536) return githubError(422, "Validation Failed");
    return reply(201, shown(open({ title, body, branch: head, target: base, draft, author: user.login })));
  });
  github.route(
    "GET",
    `${root}/pulls/{number}`,
    (request) => shown(pullAt(request), model.isMergeable(pullAt(request))),
  );
  github.route("PATCH", `${root}/pulls/{number}`, (request) => {
    const { title, body, base: target } = request.body;
    return shown(Object.assign(pullAt(request), { title, body, target }));
  });
  github.route(
    "GET",
    `${root}/pulls/{number}/reviews`,
    (request) =>
      github.page(request, pullAt(request).reviews, (review) => ({
        ...written(review, review.commit),
        ...{ body: review.summary, state: review.state.toUpperCase() },
        submitted_at: review.at.toISOString().replace(/\.\d+/, ""),
      })),
  );
  github.route("GET", `${root}/pulls/{number}/comments`, (request) => {
    const { threads, head } = pullAt(request);
    const all = threads.flatMap(({ comments, path, line, commit }) =>
      comments.map((comment) => ({
        ...{ ...written(comment, head), ...TIMES, url, body: comment.body, pull_request_review_id: comment.reviewId },
        ...{ path, diff_hunk: "", original_commit_id: commit, original_line: line, ...commit === head && { line } },
      }))
    );
    return github.page(request, all);
  });

  return Object.assign(model, {
    open,
    bot: "helper[bot]",
    threadOf: (number) => number,
    /** A comment in the request's conversation. */
    comment: (number, login, text) => github.addComment(model.pull(number).number, text, login),
    grant: (login, canWrite) => roles[login] = canWrite ? "maintain" : "triage",
    /** The review keeps its place in the list. */
    dismiss: (review) => review.state = "dismissed",
    /** Closes the issues that a merged request's body names outside code. */
    closeIssuesOf({ body }) {
      const prose = (body ?? "").replace(/^(`{3,})[^]*?^\1|(`+)[^\n]*?\2/gm, "");
      for (const [, number] of prose.matchAll(/\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?):? #(\d+)/gi)) {
        const closed = {
          state: "closed",
          state_reason: "completed",
          closed_at: github.now(),
          updated_at: github.now(),
        };
        Object.assign(github.issues.find((issue) => issue.number === Number(number)) ?? {}, closed);
      }
    },
  });
}
