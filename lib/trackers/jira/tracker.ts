import type { Component } from "../../project/project.ts";
import type { TrackingOf } from "../../project/schemas/tracking.ts";
import type { Workspace } from "../../project/workspace.ts";
import { DEFAULT_PRIORITY } from "../../store/records.ts";
import { Cache } from "../../store/services/cache.ts";
import { NexusError } from "../../system/errors.ts";
import { fold, quoted } from "../../system/text/text.ts";
import { hasBoard } from "../capabilities.ts";
import type { Backend, Fields } from "../remote/backend.ts";
import { refuseLonger, unsupported } from "../remote/fit.ts";
import { hasValues, withPriority } from "../remote/forge-items.ts";
import { statusLabel } from "../remote/labels.ts";
import { remoteTracker } from "../remote/tracker.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { connectComponent } from "../service/connect.ts";
import { isRefusal } from "../service/replies.ts";
import type { Tracker } from "../tracker.ts";
import { jiraComments } from "./comments.ts";
import { editAndMove, putIssue } from "./edit.ts";
import {
  FIELDS,
  issueOf,
  type JiraIssue,
  type LinkType,
  MARKER_PROPERTY,
  markerProperties,
  PRIORITY_NAMES,
} from "./issues.ts";
import { jqlFor, jqlText, search } from "./search.ts";
import { toJiraText } from "./text.ts";
import { workflowOf } from "./workflow.ts";

const MOST_RECONCILED = 50;
/** How many of the newest issues, and how many missing keys after them, are looked at for a lost reply. */
const LOOKED_BACK = 50;
const LOOKED_AHEAD = 3;

export function jiraTracker(workspace: Workspace, component: Component, tracking: TrackingOf<"jira">): Tracker {
  return remoteTracker(workspace, component.id, {
    canonicalId: (id) =>
      id.replace(/^#?(\d+)$/, (_, number) => `${tracking.projectKey}-${number}`)
        .replace(/^(?:jira-)?([a-z]\w*-\d+)$/i, (_, key) => `jira-${key.toUpperCase()}`),
    open: async () => jiraBackend(workspace, await connectComponent(workspace, component, tracking), tracking),
  });
}

function jiraBackend(
  { host, store }: Workspace,
  client: ServiceClient,
  tracking: TrackingOf<"jira">,
): Backend<JiraIssue> {
  const { name } = client;
  const { projectKey, issueType, blockerLinkType } = tracking;
  const written = new Cache(host, store, "jira-written");
  const writtenKey = `${client.endpoint.host}/${projectKey}`;
  const freshIds = async () => await written.get(writtenKey) ?? [];
  const fetched = (key: string) =>
    client.find<JiraIssue>(route`/issue/${key}`, { fields: FIELDS.join(","), properties: MARKER_PROPERTY });

  /** Jira treats a wrong token as an anonymous user, who sees an empty project. Only this route answers 401. */
  const refuseAnonymous = () => client.get("/myself");

  const isBlocking = (type: LinkType) =>
    blockerLinkType
      ? fold(type.name) === fold(blockerLinkType)
      : type.name === "Blocks" || /blocked by/i.test(type.inward ?? "");

  async function afterWrite({ id, key }: Pick<JiraIssue, "id" | "key">) {
    await written.set(writtenKey, [...new Set([Number(id), ...await freshIds()])].slice(0, MOST_RECONCILED));
    const raw = await fetched(key);
    if (raw) return issueOf(client, raw);
    throw new NexusError("tracker_forbidden", `${key} was written, but this account may not see it.`, "Let it browse.");
  }

  function fieldsOf({ title, description, assignees }: Fields) {
    const [assignee] = assignees ?? [];
    const text = description?.trim() ? toJiraText(client, "description", description) : null;
    return {
      summary: title,
      description: description === undefined ? undefined : text,
      assignee: assignees && (assignee ? { [client.isJiraCloud ? "accountId" : "name"]: assignee } : null),
    };
  }

  /** Sets the priority field, or a label if the project has no such field or other names for its values. */
  async function withPriorityField<T>(
    priority: number | undefined,
    write: (field?: object, label?: number) => Promise<T>,
  ) {
    if (priority === undefined) return write();
    try {
      return await write({ name: PRIORITY_NAMES[priority] });
    } catch (error) {
      if (!isRefusal(error, 400) || !/priority/i.test(error.detail)) throw error;
      return write(undefined, priority);
    }
  }

  /** The search lags, but keys count up, and a look-up by key is always current. */
  async function findCreated(title: string, marker: string): Promise<JiraIssue | undefined> {
    const isMarked = (raw?: JiraIssue) => JSON.stringify(raw?.properties ?? "").includes(marker);
    let highest = 0;
    let seen = 0;
    for await (const { key, fields } of search(client, `project = ${jqlText(projectKey)} ORDER BY key DESC`)) {
      highest = Math.max(highest, Number(key.split("-").at(-1)));
      const raw = fields.summary.trim() === title.trim() ? await fetched(key) : undefined;
      if (isMarked(raw)) return raw;
      if (++seen === LOOKED_BACK) break;
    }
    for (let missing = 0; missing < LOOKED_AHEAD;) {
      const raw = await fetched(`${projectKey}-${++highest}`);
      if (isMarked(raw)) return raw;
      missing = raw ? 0 : missing + 1;
    }
  }

  async function explainIssueType(error: unknown): Promise<never> {
    if (!isRefusal(error, 400) || !/issuetype/.test(error.detail)) throw error;
    type Types = Partial<Record<"issueTypes" | "values", { name: string }[]>>;
    const { issueTypes, values } = await client.get<Types>(route`/issue/createmeta/${projectKey}/issuetypes`);
    const names = (issueTypes ?? values ?? []).map(({ name }) => name).join(", ");
    throw new NexusError(
      error.code,
      error.message,
      `Set workTracking.issueType, now ${issueType}, to one of: ${names}.`,
    );
  }

  return {
    name,
    hasBoard: hasBoard(tracking),
    statusLabel: (status) => status === "todo" ? undefined : statusLabel(status),
    thread: ({ raw }) => jiraComments(client, raw.key),

    refuseUnfit(fields, labels) {
      const { title, milestone, assignees = [] } = fields;
      refuseLonger(name, "title", title, 255);
      fieldsOf(fields);
      if (milestone) throw unsupported(name, "has no milestones", "Use a label instead.");
      if (assignees.length > 1) throw unsupported(name, "takes one assignee, not several assignees", "Give one.");
      const spaced = labels.find((label) => /\s/.test(label));
      if (spaced) throw unsupported(name, `has no labels with spaces, such as ${quoted(spaced)}`, "Use - or _.");
    },

    scan: (scan) => [(async function* () {
      await refuseAnonymous();
      const jql = jqlFor(projectKey, scan, await workflowOf(client, projectKey));
      for await (const raw of search(client, jql, await freshIds())) yield issueOf(client, raw);
    })()],

    async read(id) {
      const key = id.match(/^jira-([A-Z]\w*-\d+)$/)?.[1];
      const raw = key && await fetched(key);
      if (raw) return issueOf(client, raw);
      if (key) await refuseAnonymous();
    },

    async create(fields, labels) {
      await refuseAnonymous();
      const { description, ...given } = fieldsOf(fields);
      const fixed = {
        ...given,
        description: description ?? undefined,
        project: { key: projectKey },
        issuetype: { name: issueType },
      };
      const created = await withPriorityField(fields.priority, (priority, label) => {
        const all = label === undefined ? labels : [...labels, `priority:${label}`];
        return client.create({
          path: "/issue",
          body: (marker) => ({
            fields: { ...fixed, priority, labels: all.length > 0 ? all : undefined },
            properties: markerProperties(client, marker),
          }),
          findEarlier: (marker) => findCreated(fields.title, marker),
          mayMiss: true,
        });
      }).catch(explainIssueType);
      return afterWrite(created);
    },

    async edit(issue, fields, labels) {
      const { raw } = issue;
      if (!hasValues(fields) && labels.add.length + labels.remove.length === 0) return issue;
      const given = Object.entries({ ...fieldsOf(fields), priority: fields.priority });
      await editAndMove(client, tracking, issue, {
        status: fields.status,
        labels,
        fieldNames: given.filter(([, value]) => value !== undefined).map(([name]) => name),
        write: (labels) =>
          withPriorityField(fields.priority, (priority, label) => {
            // The label outranks the field, so an older one has to go.
            const usual = fields.priority === undefined ? undefined : DEFAULT_PRIORITY;
            const { add, remove } = withPriority(issue, labels, usual);
            const added = label === undefined ? add : [...add, `priority:${label}`];
            return putIssue(client, raw.key, { ...fieldsOf(fields), priority }, { add: added, remove });
          }),
      });
      return afterWrite(raw);
    },

    blockerLinks: ({ raw }) =>
      Promise.resolve(
        (raw.fields.issuelinks ?? []).filter(({ type, inwardIssue }) => inwardIssue && isBlocking(type)).map((
          link,
        ) => ({
          id: `jira-${link.inwardIssue!.key}`,
          remove: () => client.write("DELETE", route`/issueLink/${link.id}`).then(() => afterWrite(raw)),
        })),
      ),

    async linkBlocker({ raw }, blocker) {
      const type = (await client.find<{ issueLinkTypes: LinkType[] }>("/issueLinkType"))?.issueLinkTypes.find(
        isBlocking,
      );
      if (!type) return false;
      const body = { type: { name: type.name }, inwardIssue: { key: blocker.raw.key }, outwardIssue: { key: raw.key } };
      await client.write("POST", "/issueLink", body, { isRepeatable: true });
      await afterWrite(raw);
      return true;
    },
  };
}
