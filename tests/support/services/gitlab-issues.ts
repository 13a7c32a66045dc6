import { reply } from "./server.ts";

const names = (list) => list?.split(",").filter(Boolean) ?? [];
const now = () => new Date().toISOString();

/** Gives a fake GitLab its issues, and notes on issues and merge requests. */
export function addIssues(fake) {
  const notes = new Map();
  const threadOf = (parent) => /^\d+$/.test(parent) ? `issues/${parent}` : parent;
  Object.assign(fake, {
    issues: [],
    milestones: [{ id: 3, iid: 1, title: "v1" }],
    /** A guest's labels, assignees and milestones are ignored. */
    hasPushAccess: true,
    /** The free tier has one assignee. A blocking link it "refuses", or "downgrades" to one that only relates. */
    freeTier: undefined,

    /** `project` is `{id, path}`, for an issue elsewhere. */
    addIssue({ number = (fake.issues.at(-1)?.number ?? 0) + 1, ...fields }) {
      const empty = {
        description: null,
        state: "opened",
        labels: [],
        assignees: [],
        milestone: null,
        links: [],
        closed_at: null,
      };
      fake.issues.push({ number, project: fake.project, ...empty, created_at: now(), updated_at: now(), ...fields });
      return fake.issues.at(-1);
    },
    /** Of an issue by its number, or of `merge_requests/<iid>`. */
    commentsOn: (parent) => notes.get(threadOf(String(parent))) ?? [],
    addComment(parent, body, username = "octo", system = false) {
      const note = {
        id: 500 + [...notes.values()].flat().length,
        body,
        system,
        author: fake.user(username),
        created_at: now(),
        updated_at: now(),
      };
      notes.set(threadOf(String(parent)), [...fake.commentsOn(parent), note]);
      Object.assign(fake.issues.find(({ number }) => threadOf(String(parent)) === `issues/${number}`) ?? {}, {
        updated_at: now(),
      });
      return note;
    },
  });

  const show = (
    {
      number,
      project,
      title,
      description,
      state,
      labels,
      assignees,
      milestone,
      created_at,
      updated_at,
      closed_at,
      issue_type = "issue",
      confidential = false,
    },
  ) => ({
    ...{
      id: 9000 + number,
      iid: number,
      project_id: project.id,
      title,
      description,
      state,
      labels,
      milestone,
      issue_type,
      confidential,
    },
    ...{ created_at, updated_at, closed_at, assignees: assignees.map((name) => fake.user(name)) },
    web_url: `${fake.origin}/${project.path}/-/issues/${number}`,
    references: { full: `${project.path}#${number}` },
  });
  const isProject = (given) => ({ id, path }) => [String(id), path].includes(given);
  const issueAt = (project, iid) =>
    fake.issues.find((each) => isProject(project)(each.project) && each.number === Number(iid));

  function route(method, path, handle, options?) {
    fake.route(method, `/projects/{id}${path}`, (request) => {
      const { id, iid } = request.params;
      if (!iid) return isProject(id)(fake.project) ? handle(request) : reply(404, { message: "404 Project Not Found" });
      return issueAt(id, iid) ? handle(request, issueAt(id, iid)) : reply(404, { message: "404 Not found" });
    }, options);
  }

  function change(
    issue,
    { title = issue.title, description, state_event, labels, add_labels, remove_labels, assignee_ids, milestone_id },
  ) {
    Object.assign(issue, { title, updated_at: now() });
    if (description !== undefined) issue.description = fake.withoutQuickActions(description);
    if (state_event) {
      Object.assign(
        issue,
        state_event === "close" ? { state: "closed", closed_at: now() } : { state: "opened", closed_at: null },
      );
      fake.addComment(issue.number, `${state_event}d`, "octo", true);
    }
    if (!fake.hasPushAccess) return show(issue);
    issue.labels = [...new Set([...labels === undefined ? issue.labels : names(labels), ...names(add_labels)])]
      .filter((label) => !names(remove_labels).includes(label));
    if (assignee_ids?.length) {
      issue.assignees = [...fake.accounts.values()].filter(({ id }) => assignee_ids.includes(id)).map(({ username }) =>
        username
      )
        .slice(0, fake.freeTier ? 1 : undefined);
    }
    if (milestone_id !== undefined) issue.milestone = fake.milestones.find(({ id }) => id === milestone_id) ?? null;
    return show(issue);
  }

  route("GET", "/issues", (request) => {
    const { state = "all", labels, assignee_username, assignee_id, created_after = "", updated_after = "", sort } =
      request.query;
    const hasLabel = ({ labels }, name) =>
      /^none$/i.test(name) ? labels.length === 0 : /^any$/i.test(name) ? labels.length > 0 : labels.includes(name);
    const found = fake.issues.filter((issue) =>
      issue.project === fake.project && ["all", issue.state].includes(state) && names(labels).every((name) =>
        hasLabel(issue, name)
      ) &&
      !names(request.query["not[labels]"]).some((name) => hasLabel(issue, name)) &&
      (!assignee_username || issue.assignees.includes(assignee_username.toLowerCase())) &&
      (!assignee_id || issue.assignees.some((name) => fake.user(name).id === Number(assignee_id))) &&
      issue.created_at >= created_after && issue.updated_at >= updated_after
    );
    return fake.page(request, sort === "asc" ? found : found.reverse(), show, 20);
  });
  route("POST", "/issues", ({ body }) => reply(201, change(fake.addIssue({}), body)));
  route("GET", "/issues/{iid}", (_, issue) => show(issue));
  route("PUT", "/issues/{iid}", ({ body }, issue) => change(issue, body));
  route(
    "GET",
    "/issues/{iid}/resource_state_events",
    (request, { reopenedAt }) => fake.page(request, reopenedAt ? [{ state: "reopened", created_at: reopenedAt }] : []),
    { beyondContract: true },
  );
  route("GET", "/milestones", (request) => fake.page(request, fake.milestones));

  route(
    "GET",
    "/issues/{iid}/links",
    (_, { links }) =>
      links.map(({ target, link_type }) => ({ ...show(target), link_type, issue_link_id: 300 + target.number })),
  );
  route("POST", "/issues/{iid}/links", ({ body }, issue) => {
    if (fake.freeTier === "refuses") return reply(403, { message: "Blocked issues not available for current license" });
    const link = {
      target: issueAt(body.target_project_id, body.target_issue_iid),
      link_type: fake.freeTier ? "relates_to" : body.link_type,
    };
    issue.links.push(link);
    return reply(201, { source_issue: show(issue), target_issue: show(link.target), link_type: link.link_type });
  });
  route("DELETE", "/issues/{iid}/links/{link}", ({ params }, issue) => {
    issue.links = issue.links.filter(({ target }) => 300 + target.number !== Number(params.link));
    return { source_issue: show(issue) };
  }, { beyondContract: true });

  for (const kind of ["issues", "merge_requests"]) {
    route("GET", `/${kind}/{parent}/notes`, (request) => {
      const all = fake.commentsOn(`${kind}/${request.params.parent}`);
      const page = fake.page(request, request.query.sort === "asc" ? all : all.toReversed(), undefined, 20);
      // Notes that the reader may not see are taken out after paging, which leaves short pages.
      return reply(200, page.body.filter(({ isHidden }) => !isHidden), page.headers);
    });
    route("POST", `/${kind}/{parent}/notes`, ({ params, body, user }) => {
      const text = fake.withoutQuickActions(body.body);
      return text
        ? reply(201, fake.addComment(`${kind}/${params.parent}`, text, user.username))
        : reply(202, { commands_changes: {} });
    });
  }
}
