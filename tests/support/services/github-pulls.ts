import { githubError } from "./github.ts";
import { reply } from "./server.ts";

const each = (names, value) => Object.fromEntries(names.split(" ").map((name) => [name, value]));
const urls = (names, url) => each(names.replace(/\w+/g, "$&_url"), url);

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
    ...{ ...github.times(), pushed_at: github.now(), private: visibility !== "public", visibility, ...more },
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

/** Adds pull requests to a fake GitHub. `tipOf` gives the commit that a branch has there. */
export function addGitHubPulls(github, tipOf) {
  const { roles } = addGitHubRepositories(github);
  const pulls = [];
  const [reviews, remarks, checkRuns, statuses] = [[], [], [], []];
  const root = "/repos/{owner}/{repo}";
  const url = github.origin;
  const links = (names) => each(names, { href: url });
  const repo = () => shownRepository(github, "acme/api");
  const end = (ref, sha) => ({ label: `acme:${ref}`, ref, sha, repo: repo(), user: github.user("acme") });
  const listed = ({ number, title, body, state, draft, branch, target, head, author }) => ({
    ...{ id: number, node_id: `PR_${number}`, number, title, body, draft, url, user: github.user(author) },
    ...urls("comments commits diff issue patch review_comment review_comments statuses", url),
    ...each("assignee closed_at merge_commit_sha milestone auto_merge", null),
    ...{ ...github.times(), labels: [], locked: false, author_association: "MEMBER" },
    html_url: `${url}/acme/api/pull/${number}`,
    _links: links("comments commits statuses html issue review_comments review_comment self"),
    state: state === "open" ? "open" : "closed",
    merged_at: state === "merged" ? github.now() : null,
    head: end(branch, state === "open" ? tipOf(branch) : head),
    base: end(target, tipOf(target)),
  });
  const shown = (pull) => ({
    ...listed(pull),
    ...each("additions changed_files comments commits deletions review_comments", 0),
    ...{ merged: pull.state === "merged", merged_by: null, maintainer_can_modify: false },
    ...{ mergeable: null, mergeable_state: "unknown" },
  });
  const pullAt = ({ params }) => {
    const pull = pulls.find(({ number }) => number === Number(params.number));
    if (!pull) throw githubError(404, "Not Found");
    return pull;
  };
  function open({ title = "Theirs", body = null, branch, target = "main", draft = false, author = "octo" }) {
    const { number } = github.addIssue({ title, isPullRequest: true });
    pulls.push({ number, title, body, branch, target, draft, author, state: "open", head: tipOf(branch) });
    return pulls.at(-1);
  }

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
  github.route("GET", `${root}/pulls/{number}`, (request) => shown(pullAt(request)));
  github.route("PATCH", `${root}/pulls/{number}`, (request) => {
    const { title, body, base: target } = request.body;
    return shown(Object.assign(pullAt(request), { title, body, target }));
  });
  for (const [name, list] of Object.entries({ reviews, comments: remarks })) {
    github.route(
      "GET",
      `${root}/pulls/{number}/${name}`,
      (request) =>
        github.page(request, list.filter(([number]) => number === pullAt(request).number), ([, entry]) => entry),
    );
  }
  github.route(
    "GET",
    `${root}/commits/{ref}/check-runs`,
    () => ({ total_count: checkRuns.length, check_runs: checkRuns }),
  );
  github.route("GET", `${root}/commits/{ref}/status`, ({ params }) => ({
    ...{ state: statuses.at(-1)?.state ?? "pending", sha: params.ref, total_count: statuses.length, statuses },
    ...{ repository: repo(), commit_url: url, url },
  }));

  return {
    pulls,
    open,
    threadOf: (number) => number,
    grant: (login, canWrite) => roles[login] = canWrite ? "maintain" : "triage",
    review(number, login, state, remark?) {
      const id = reviews.length + 1;
      const common = {
        ...{ id, node_id: `V_${id}`, user: github.user(login), commit_id: "0", author_association: "MEMBER" },
        ...{ ...urls("html pull_request", url), _links: links("self html pull_request") },
      };
      reviews.push([number, { ...common, body: "", state: state.toUpperCase(), submitted_at: github.now() }]);
      const place = { pull_request_review_id: id, diff_hunk: "", path: "a.txt", line: 3, original_commit_id: "0" };
      if (remark) remarks.push([number, { ...common, ...place, ...github.times(), url, body: remark }]);
    },
    check(name, conclusion) {
      checkRuns.push({
        ...{ id: checkRuns.length + 1, node_id: "C", head_sha: "0", name, conclusion, url, pull_requests: [] },
        ...urls("html details", url),
        ...each("started_at completed_at external_id check_suite app", null),
        status: conclusion ? "completed" : "in_progress",
        output: { ...each("title summary text", null), annotations_count: 0, annotations_url: url },
      });
    },
    commitStatus(context, state) {
      statuses.push({
        id: 1,
        node_id: "S",
        description: null,
        context,
        state,
        url,
        ...urls("target avatar", url),
        ...github.times(),
      });
    },
  };
}
