import { reply } from "./server.ts";

const sameName = (a, b) => a.toLowerCase() === b.toLowerCase();
const error = (status, message, more = {}) =>
  reply(status, { message, documentation_url: "https://docs.github.com/rest", ...more });

/** Gives a fake GitHub its issues, comments and one Projects board. */
export function addIssues(fake) {
  const comments = new Map();
  Object.assign(fake, {
    issues: [],
    milestones: [{ number: 3, title: "v1" }],
    /** Without it, labels, assignees and milestones vanish from writes that succeed. */
    hasPushAccess: true,
    /** Enterprise Server has them from 3.19. */
    hasDependencies: true,
    /** A name that the repository had before. */
    formerName: undefined,
    board: { id: "PVT_1", number: 5, fieldId: "PVTSSF_1", columns: ["Todo", "In Progress", "Done"], cards: new Map() },

    /** `repository` is for an issue elsewhere; `movedTo` is another issue; `isDeleted` gives 410. */
    addIssue(fields) {
      const number = (fake.issues.at(-1)?.number ?? 0) + 1;
      const empty = {
        body: null,
        state: "open",
        labels: [],
        assignees: [],
        milestone: null,
        blockers: [],
        closed_at: null,
      };
      fake.issues.push({ number, id: 9000 + number, repository: "acme/api", ...empty, ...fake.times(), ...fields });
      return fake.issues.at(-1);
    },
    commentsOn: (number) => comments.get(Number(number)) ?? [],
    addComment(number, body, login = "octo") {
      const id = 500 + [...comments.values()].flat().length;
      const links = {
        url: fake.apiUrl,
        html_url: `${fake.origin}/acme/api/issues/${number}#issuecomment-${id}`,
        issue_url: fake.apiUrl,
      };
      const comment = { id, node_id: `IC_${id}`, body, user: fake.user(login), ...links, ...fake.times() };
      comments.set(Number(number), [...fake.commentsOn(number), comment]);
      Object.assign(fake.issues.find((each) => each.number === Number(number)) ?? {}, { updated_at: fake.now() });
      return comment;
    },
  });

  const showLabel = (name) => ({
    id: 1,
    node_id: "LA_1",
    url: fake.apiUrl,
    name,
    description: null,
    color: "ededed",
    default: false,
    archived_at: null,
    archived_by: null,
  });
  const showMilestone = ({ number, title }) => ({
    ...{ id: 700 + number, node_id: "MI_1", number, title, description: null, state: "open", creator: null },
    ...{ url: fake.apiUrl, html_url: fake.origin, labels_url: fake.apiUrl, open_issues: 0, closed_issues: 0 },
    ...{ due_on: null, closed_at: null, created_at: "2026-01-01T00:00:00Z", updated_at: "2026-01-01T00:00:00Z" },
  });
  function show(issue) {
    const { id, number, title, body, state, state_reason, created_at, updated_at, closed_at, blockers } = issue;
    const repository_url = `${fake.apiUrl}/repos/${issue.repository}`;
    const url = `${repository_url}/issues/${number}`;
    const summary = {
      blocked_by: blockers.filter(({ state }) => state === "open").length,
      total_blocked_by: blockers.length,
      blocking: 0,
      total_blocking: 0,
    };
    return {
      ...{ id, node_id: `I_${id}`, number, title, body, state, state_reason, created_at, updated_at, closed_at },
      ...{ url, repository_url, comments_url: url, events_url: url, labels_url: url, locked: false },
      html_url: `${fake.origin}/${issue.repository}/issues/${number}`,
      user: fake.user("octo"),
      labels: issue.labels.map(showLabel),
      assignee: null,
      assignees: issue.assignees.map((login) => fake.user(login)),
      milestone: issue.milestone && showMilestone(issue.milestone),
      comments: fake.commentsOn(number).length,
      pull_request: issue.isPullRequest ? { url, html_url: url, diff_url: url, patch_url: url } : undefined,
      issue_dependencies_summary: fake.hasDependencies ? summary : undefined,
    };
  }

  function route(method, path, handle) {
    fake.route(method, `/repos/{owner}/{repo}${path}`, (request) => {
      const { owner, repo, number } = request.params;
      const repository = `${owner}/${repo}`;
      if (repo === fake.formerName) {
        const location = `${fake.apiUrl}${request.path.replace(repository, "acme/api")}?${new URLSearchParams(
          request.query,
        )}`;
        return reply(method === "GET" ? 301 : 307, { message: "Moved" }, { location });
      }
      if (repository !== "acme/api" && !number) return error(404, "Not Found");
      const issue = fake.issues.find((each) => each.repository === repository && each.number === Number(number));
      // Other fakes may keep pull requests of their own, which have comments too.
      if (number && !issue && !path.endsWith("/comments")) return error(404, "Not Found");
      if (issue?.isDeleted) return error(410, "This issue was deleted");
      if (issue?.movedTo) return reply(301, { message: "Moved" }, { location: show(issue.movedTo).url });
      if (request.body?.body?.length > 65_536) {
        return error(422, "Validation Failed", {
          errors: [{ field: "body", code: "custom", message: "body is too long" }],
        });
      }
      if (issue && method !== "GET") issue.updated_at = fake.now();
      return handle(request, issue);
    });
  }

  function change(
    issue,
    { title = issue.title, body = issue.body, state = issue.state, state_reason, labels, assignees, milestone },
  ) {
    Object.assign(issue, { title, body: body || null });
    if (state !== issue.state) {
      const isClosed = state === "closed";
      Object.assign(issue, {
        state,
        state_reason: isClosed ? state_reason ?? "completed" : "reopened",
        closed_at: isClosed ? fake.now() : null,
      });
    }
    if (!fake.hasPushAccess) return show(issue);
    issue.labels = labels ?? issue.labels;
    const logins = [...fake.accounts.values()].map(({ login }) => login);
    issue.assignees = assignees?.flatMap((name) => logins.filter((login) => sameName(login, name))) ?? issue.assignees;
    if (milestone !== undefined) issue.milestone = fake.milestones.find(({ number }) => number === milestone) ?? null;
    return show(issue);
  }

  route("GET", "/issues", (request) => {
    const { state = "open", labels, assignee, since = "", direction = "desc" } = request.query;
    const found = fake.issues.filter((issue) =>
      issue.repository === "acme/api" && !issue.isDeleted && !issue.movedTo && ["all", issue.state].includes(state) &&
      (labels?.split(",") ?? []).every((name) => issue.labels.some((label) => sameName(label, name))) &&
      (!assignee || issue.assignees.some((login) => sameName(login, assignee))) && issue.updated_at >= since
    );
    return fake.page(request, direction === "asc" ? found : found.reverse(), show);
  });
  route("POST", "/issues", ({ body }) => reply(201, change(fake.addIssue({}), body)));
  route("GET", "/issues/{number}", (_, issue) => show(issue));
  route("PATCH", "/issues/{number}", ({ body }, issue) => change(issue, body));
  route("GET", "/milestones", (request) => fake.page(request, fake.milestones, showMilestone));
  route(
    "POST",
    "/issues/{number}/labels",
    ({ body }, issue) => change(issue, { labels: [...new Set([...issue.labels, ...body.labels])] }).labels,
  );
  route("DELETE", "/issues/{number}/labels/{name}", ({ params: { name } }, issue) => {
    if (!issue.labels.some((label) => sameName(label, name))) return error(404, "Label does not exist");
    return change(issue, { labels: issue.labels.filter((label) => !sameName(label, name)) }).labels;
  });
  route("GET", "/issues/{number}/events", (request, { id, reopenedAt }) => {
    const event = { id, node_id: "E", url: fake.apiUrl, event: "reopened", created_at: reopenedAt };
    const nulls = { commit_id: null, commit_url: null, performed_via_github_app: null };
    return fake.page(request, reopenedAt ? [{ ...event, ...nulls, actor: fake.user("octo") }] : []);
  });
  route("GET", "/issues/{number}/comments", (request) => fake.page(request, fake.commentsOn(request.params.number)));
  route(
    "POST",
    "/issues/{number}/comments",
    ({ params, body, user }) => reply(201, fake.addComment(params.number, body.body, user.login)),
  );

  const dependencies = (method, path, handle) =>
    route(
      method,
      `/issues/{number}/dependencies/blocked_by${path}`,
      (request, issue) => fake.hasDependencies ? handle(request, issue) : error(404, "Not Found"),
    );
  dependencies("GET", "", (request, issue) => fake.page(request, issue.blockers, show));
  dependencies("POST", "", ({ body }, issue) => {
    const blocker = fake.issues.find(({ id }) => id === body.issue_id);
    return blocker && issue.blockers.push(blocker) ? reply(201, show(issue)) : error(404, "Not Found");
  });
  dependencies(
    "DELETE",
    "/{id}",
    ({ params }, issue) =>
      show(Object.assign(issue, { blockers: issue.blockers.filter(({ id }) => id !== Number(params.id)) })),
  );

  addBoard(fake);
}

/** `cards` has the column of each issue by its node id. The id of a column is `option-<name>`. */
function addBoard({ board, graphql }) {
  function project(isIt) {
    if (board.lacksScope) {
      throw Object.assign(new Error("Your token has not been granted the required scopes"), {
        type: "INSUFFICIENT_SCOPES",
      });
    }
    if (!isIt) throw Object.assign(new Error("Could not resolve to a ProjectV2"), { type: "NOT_FOUND" });
    const options = board.columns.map((name) => ({ id: `option-${name}`, name }));
    return {
      __typename: "ProjectV2",
      id: board.id,
      field: () => ({ __typename: "ProjectV2SingleSelectField", id: board.fieldId, options }),
    };
  }
  Object.assign(graphql, {
    node: ({ id }) => project(id === board.id),
    repositoryOwner: ({ login }) => ({
      __typename: "Organization",
      projectV2: ({ number }) => project(login === "acme" && number === board.number),
    }),
    addProjectV2ItemById({ input: { projectId, contentId } }) {
      project(projectId === board.id);
      if (!board.cards.has(contentId)) board.cards.set(contentId, null);
      return { item: { id: `card-${contentId}` } };
    },
    updateProjectV2ItemFieldValue({ input: { projectId, itemId, fieldId, value } }) {
      project(projectId === board.id && fieldId === board.fieldId);
      board.cards.set(itemId.replace("card-", ""), value.singleSelectOptionId.replace("option-", ""));
      return { projectV2Item: { id: itemId } };
    },
  });
}
