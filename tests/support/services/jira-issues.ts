import { parseJql } from "./jql.ts";
import { reply } from "./server.ts";

const now = () => new Date().toISOString().replace("Z", "+0000");
const error = (status, message, errors = {}) => reply(status, { errorMessages: message ? [message] : [], errors });

/** Gives a fake Jira its issues, comments, workflow and search. */
export function addIssues(fake) {
  const { isCloud } = fake;
  const userNamed = (given) =>
    [...fake.accounts.values()].find(({ accountId, name }) =>
      [accountId, name].includes(given) || accountId === `id-${given}`
    );
  Object.assign(fake, {
    issues: [],
    /** Categories by status. A transition leads from each to every other, and has the id 11, 21 and so on. */
    workflow: { "To Do": "new", "In Progress": "indeterminate", "Done": "done" },
    mayTransition: true,
    /** A field that the screen of every transition asks for. */
    requiredField: undefined,
    priorities: ["Highest", "High", "Medium", "Low", "Lowest"],
    linkTypes: [{ id: "1", name: "Blocks", inward: "is blocked by", outward: "blocks" }, {
      id: "2",
      name: "Relates",
      inward: "relates to",
      outward: "relates to",
    }],
    /** As if a rule of the site took labels and assignees off again. */
    hasPushAccess: true,
    /** From now on the search sees the issues as they are at this moment. */
    freezeIndex: () => fake.index = structuredClone(fake.issues),

    addIssue({ number = (fake.issues.at(-1)?.number ?? 0) + 1, ...fields }) {
      const empty = {
        description: null,
        status: "To Do",
        labels: [],
        assignee: null,
        priority: "Medium",
        links: [],
        comments: [],
      };
      fake.issues.push({
        number,
        id: String(9000 + number),
        key: `INT-${number}`,
        ...empty,
        created: now(),
        updated: now(),
        ...fields,
      });
      return fake.issues.at(-1);
    },
    commentsOn: (key) => issueAt(key).comments,
    /** `body` is what Jira holds. For Cloud, a string becomes one paragraph. */
    addComment(key, body, name = "octo", properties = []) {
      const asAdf = {
        type: "doc",
        version: 1,
        content: [{ type: "paragraph", content: [{ type: "text", text: body }] }],
      };
      const id = String(500 + fake.issues.flatMap(({ comments }) => comments).length);
      const comment = {
        id,
        body: isCloud && typeof body === "string" ? asAdf : body,
        author: userNamed(name),
        created: now(),
        updated: now(),
        properties,
      };
      Object.assign(issueAt(key), { updated: now() }).comments.push(comment);
      return comment;
    },
  });

  const issueAt = (key) => fake.issues.find((issue) => [issue.key, issue.formerKey, issue.number].includes(key));
  const showStatus = (name) => ({ name, statusCategory: { key: fake.workflow[name] } });
  const transitionsOf = (issue) =>
    Object.keys(fake.workflow).map((name, index) => ({
      id: `${index + 1}1`,
      name: `Go to ${name}`,
      to: showStatus(name),
    }))
      .filter(({ to }) => fake.mayTransition && to.name !== issue.status);

  function show(issue, wanted) {
    const { id, key, title, description, labels, assignee, created, updated, resolutiondate = null } = issue;
    const blocked = fake.issues.length > 100
      ? []
      : fake.issues.flatMap((other) =>
        other.links.filter(({ inwardIssue }) => inwardIssue.key === key).map(({ id, type }) => ({
          id,
          type,
          outwardIssue: { key: other.key },
        }))
      );
    const fields = {
      ...{
        summary: title,
        description,
        labels,
        created,
        updated,
        resolutiondate,
        assignee: assignee && userNamed(assignee),
      },
      ...{
        status: showStatus(issue.status),
        priority: { name: issue.priority },
        issuelinks: [...issue.links, ...blocked],
      },
    };
    return { id, key, fields: Object.fromEntries(Object.entries(fields).filter(([name]) => wanted.includes(name))) };
  }

  function route(method, path, handle, options?) {
    fake.route(method, path, (request) => {
      const { key, project = "INT" } = request.params;
      const isHidden = !request.user || project !== "INT" || key && !issueAt(key);
      return isHidden
        ? error(404, "It does not exist or you do not have permission to see it.")
        : handle(request, key && issueAt(key));
    }, options);
  }

  function changes({ fields = {}, update }, issue = { labels: [] }) {
    const { summary, description, priority, assignee, issuetype } = fields;
    const labels = (update?.labels ?? []).reduce(
      (all, { add, remove }) => [...all.filter((each) => each !== remove && each !== add), ...add ? [add] : []],
      fields.labels ?? issue.labels,
    );
    const given = assignee?.[isCloud ? "accountId" : "name"];
    const errors = Object.entries({
      priority: priority && !fake.priorities.includes(priority.name) && "Priority name is not valid",
      assignee: assignee && !userNamed(given ?? "") && "User cannot be assigned issues.",
      issuetype: issuetype && !["Task", "Bug"].includes(issuetype.name) && "Specify a valid issue type",
      labels: labels.some((label) => /\s/.test(label)) && "The label can't contain spaces.",
      description: description && (typeof description === "string") === isCloud &&
        "Operation value has the wrong format",
    }).filter(([, message]) => message);
    if (errors.length > 0) throw error(400, undefined, Object.fromEntries(errors));
    if (JSON.stringify(description ?? "").length > 32_767) throw error(400, "CONTENT_LIMIT_EXCEEDED");
    const all = {
      title: summary,
      description,
      priority: priority?.name,
      updated: now(),
      ...fake.hasPushAccess && { labels, assignee: assignee && given },
    };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  }

  route("POST", "/issue", ({ body }) => {
    const { id, key } = fake.addIssue({
      ...changes(body),
      properties: Object.fromEntries(body.properties.map(({ key, value }) => [key, value])),
    });
    return reply(201, { id, key, self: `${fake.apiUrl}/issue/${id}` });
  });
  route(
    "GET",
    "/issue/{key}",
    ({ query }, issue) => ({
      ...show(issue, query.fields.split(",")),
      properties: query.properties && issue.properties,
    }),
  );
  route("PUT", "/issue/{key}", ({ body }, issue) => Object.assign(issue, changes(body, issue)) && reply(204));
  route(
    "GET",
    "/issue/createmeta/{project}/issuetypes",
    () => ({ [isCloud ? "issueTypes" : "values"]: [{ name: "Task" }, { name: "Bug" }] }),
  );
  route(
    "GET",
    "/project/{project}/statuses",
    () => [{
      id: "1",
      name: "Task",
      self: fake.apiUrl,
      subtask: false,
      statuses: Object.keys(fake.workflow).map(showStatus),
    }],
  );

  route("GET", "/issue/{key}/transitions", (_, issue) => ({ transitions: transitionsOf(issue) }));
  route("POST", "/issue/{key}/transitions", ({ body }, issue) => {
    const to = transitionsOf(issue).find(({ id }) => id === body.transition.id)?.to;
    if (!to) return error(400, "The transition is not valid for this issue.");
    if (fake.requiredField) return error(400, undefined, { [fake.requiredField]: "Field is required." });
    Object.assign(issue, {
      status: to.name,
      updated: now(),
      resolutiondate: to.statusCategory.key === "done" ? now() : null,
    });
    return reply(204);
  });

  route("GET", "/issue/{key}/comment", ({ query }, { comments }) => {
    const startAt = Number(query.startAt ?? 0);
    const page = comments.slice(startAt, startAt + 50).map((each) => ({
      ...each,
      properties: query.expand === "properties" ? each.properties : undefined,
    }));
    return { startAt, maxResults: 50, total: comments.length, comments: page };
  });
  route("POST", "/issue/{key}/comment", ({ body, user }, { key }) => {
    if ((typeof body.body === "string") === isCloud) {
      return error(400, undefined, { comment: "Comment body is not valid!" });
    }
    return reply(201, fake.addComment(key, body.body, user.accountId ?? user.name, body.properties));
  });

  route("GET", "/issueLinkType", () => ({ issueLinkTypes: fake.linkTypes }));
  route("POST", "/issueLink", ({ body: { type, inwardIssue, outwardIssue } }) => {
    const id = String(300 + fake.requests.length);
    issueAt(outwardIssue.key).links.push({
      id,
      type: fake.linkTypes.find(({ name }) => name === type.name),
      inwardIssue,
    });
    return reply(201);
  });
  route("DELETE", "/issueLink/{id}", ({ params }) => {
    for (const issue of fake.issues) issue.links = issue.links.filter(({ id }) => id !== params.id);
    return reply(204);
  }, { beyondContract: true });

  fake.route("POST", isCloud ? "/search/jql" : "/search", ({ user, body }) => {
    const { jql, fields = [], reconcileIssues = [], nextPageToken, startAt = Number(nextPageToken ?? 0) } = body;
    if (reconcileIssues.length > 50) return error(400, "Too many issues to reconcile.");
    const valuesOf = (issue, field) => field === "project" ? [issue.key.split("-")[0]] : [issue[field] ?? []].flat();
    const { matches, isDescending } = parseJql(jql, valuesOf, Object.keys(fake.workflow));
    const indexed = !fake.index
      ? fake.issues
      : fake.issues.flatMap((issue) =>
        reconcileIssues.includes(Number(issue.id)) ? issue : fake.index.filter(({ id }) => id === issue.id)
      );
    const found = user ? indexed.filter(matches) : [];
    // Fewer than were asked for, as the real ones may give.
    const issues = (isDescending ? found.reverse() : found).slice(startAt, startAt + 60).map((issue) =>
      show(issue, fields)
    );
    const isLast = startAt + issues.length >= found.length;
    return isCloud
      ? { issues, isLast, nextPageToken: isLast ? null : String(startAt + issues.length) }
      : { issues, startAt, maxResults: 60, total: found.length };
  });
}
