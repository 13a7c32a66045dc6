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
    /** Replaces those transitions: `{name, to, resolution}`, where `resolution` is one that the transition sets. */
    transitions: undefined,
    /** What the screen of a transition to a done status offers. The first is the default. */
    resolutions: undefined,
    /** The names that the account's language has for statuses and resolutions. JQL does not know them. */
    translations: {},
    /** Statuses with the property jira.issue.editable=false. */
    lockedStatuses: [],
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
  const statusId = (name) => name === "In Progress" ? "3" : String(10_000 + Object.keys(fake.workflow).indexOf(name));
  /** Only Cloud lets a request choose its language. */
  function translated({ headers }, name) {
    const isEnglish = isCloud && headers["x-force-accept-language"] === "true" &&
      /^en/.test(headers["accept-language"]);
    return !isEnglish && fake.translations[name] || name;
  }
  const showStatus = (request, name) => ({
    id: statusId(name),
    name: translated(request, name),
    statusCategory: { key: fake.workflow[name] },
  });
  const resolutionsFor = ({ to }) => fake.workflow[to] === "done" ? fake.resolutions : undefined;
  const transitionsOf = (issue) =>
    (fake.transitions ?? Object.keys(fake.workflow).map((to) => ({ name: `Go to ${to}`, to })))
      .map((transition, index) => ({ id: `${index + 1}1`, ...transition }))
      .filter(({ to }) => fake.mayTransition && to !== issue.status);

  function showTransition(request, transition) {
    const { id, name, to } = transition;
    const allowedValues = resolutionsFor(transition)?.map((name, id) => ({
      id: `${id}`,
      name: translated(request, name),
    }));
    const resolution = allowedValues &&
      {
        required: true,
        name: "Resolution",
        key: "resolution",
        schema: { type: "resolution" },
        operations: ["set"],
        allowedValues,
      };
    const fields = request.query.expand === "transitions.fields" ? { resolution } : undefined;
    return { id, name, to: showStatus(request, to), fields };
  }

  function show(request, issue, wanted) {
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
        status: showStatus(request, issue.status),
        resolution: issue.resolution ? { name: translated(request, issue.resolution) } : null,
        issuetype: { id: "1", name: "Task" },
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
    (request, issue) => ({
      ...show(request, issue, request.query.fields.split(",")),
      properties: request.query.properties && issue.properties,
    }),
  );
  route("PUT", "/issue/{key}", ({ body }, issue) => {
    if (!fake.lockedStatuses.includes(issue.status)) return Object.assign(issue, changes(body, issue)) && reply(204);
    const refusal = (
      field,
    ) => [field, `Field '${field}' cannot be set. It is not on the appropriate screen, or unknown.`];
    return error(400, undefined, Object.fromEntries(Object.keys({ ...body.fields, ...body.update }).map(refusal)));
  });
  route(
    "GET",
    "/issue/createmeta/{project}/issuetypes",
    () => ({ [isCloud ? "issueTypes" : "values"]: [{ name: "Task" }, { name: "Bug" }] }),
  );
  route(
    "GET",
    "/project/{project}/statuses",
    (request) => [{
      id: "1",
      name: "Task",
      self: fake.apiUrl,
      subtask: false,
      statuses: Object.keys(fake.workflow).map((name) => showStatus(request, name)),
    }],
  );

  route("GET", "/issue/{key}/transitions", (request, issue) => {
    const transitions = transitionsOf(issue).map((each) => showTransition(request, each));
    // Data Center's contract has the fields in its reply, but does not list the parameter that asks for them.
    if (!isCloud) delete request.query.expand;
    return { transitions };
  });
  route("POST", "/issue/{key}/transitions", ({ body }, issue) => {
    const transition = transitionsOf(issue).find(({ id }) => id === body.transition.id);
    if (!transition) return error(400, "The transition is not valid for this issue.");
    if (fake.requiredField) return error(400, undefined, { [fake.requiredField]: "Field is required." });
    const [offered, chosen] = [resolutionsFor(transition), body.fields?.resolution];
    if (chosen && !offered) return error(400, undefined, { resolution: "Field 'resolution' cannot be set." });
    const isDone = fake.workflow[transition.to] === "done";
    Object.assign(issue, {
      status: transition.to,
      updated: now(),
      resolution: isDone ? transition.resolution ?? offered?.[chosen?.id ?? 0] ?? "Done" : null,
      resolutiondate: isDone ? now() : null,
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

  fake.route("POST", isCloud ? "/search/jql" : "/search", (request) => {
    const { user, body } = request;
    const { jql, fields = [], reconcileIssues = [], nextPageToken, startAt = Number(nextPageToken ?? 0) } = body;
    if (reconcileIssues.length > 50) return error(400, "Too many issues to reconcile.");
    const valuesOf = (issue, field) => field === "project" ? [issue.key.split("-")[0]] : [issue[field] ?? []].flat();
    const statusNamed = (given) =>
      Object.keys(fake.workflow).find((name) => [name, statusId(name)].includes(`${given}`));
    const { matches, isDescending } = parseJql(jql, valuesOf, statusNamed);
    const indexed = !fake.index
      ? fake.issues
      : fake.issues.flatMap((issue) =>
        reconcileIssues.includes(Number(issue.id)) ? issue : fake.index.filter(({ id }) => id === issue.id)
      );
    const found = user ? indexed.filter(matches) : [];
    // Fewer than were asked for, as the real ones may give.
    const issues = (isDescending ? found.reverse() : found).slice(startAt, startAt + 60).map((issue) =>
      show(request, issue, fields)
    );
    const isLast = startAt + issues.length >= found.length;
    return isCloud
      ? { issues, isLast, nextPageToken: isLast ? null : String(startAt + issues.length) }
      : { issues, startAt, maxResults: 60, total: found.length };
  });
}
