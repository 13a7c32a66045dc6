import type { Component } from "../../project/project.ts";
import type { TrackingOf } from "../../project/schemas/tracking.ts";
import type { Workspace } from "../../project/workspace.ts";
import { DEFAULT_PRIORITY, isClosed } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { quoted } from "../../system/text/text.ts";
import type { Backend, Fields, Issue } from "../remote/backend.ts";
import { milestoneNumber, refuseLonger, unsupported } from "../remote/fit.ts";
import { forgeId, forgeIssue, hasValues, parseForgeId, withPriority } from "../remote/forge-items.ts";
import { closedStatus, forgeScopes, readLabels, statusLabel, withPriorityLabel } from "../remote/labels.ts";
import { findMarked, MARKER_LENGTH, withMarker, withoutMarker } from "../remote/markers.ts";
import { remoteTracker } from "../remote/tracker.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { connectComponent } from "../service/connect.ts";
import { isRefusal } from "../service/replies.ts";
import { orMissing } from "../service/replies.ts";
import type { Tracker } from "../tracker.ts";
import { gitlabComments } from "./comments.ts";
import { gitlabProjectId } from "./project.ts";
import { asWritten, withoutQuickActions } from "./text.ts";

interface GitLabIssue {
  id: number;
  iid: number;
  project_id: number;
  title: string;
  description: string | null;
  state: string;
  confidential?: boolean;
  labels: string[];
  assignees?: { id: number; username: string }[];
  milestone: { id: number; title: string } | null;
  references?: { full: string };
  web_url: string;
  created_at: string;
  updated_at: string;
  closed_at: string | null;
}

type LinkedIssue = GitLabIssue & { link_type: string; issue_link_id: number };

export function gitlabTracker(workspace: Workspace, component: Component, tracking: TrackingOf<"gitlab">): Tracker {
  const target = { provider: tracking.provider, host: tracking.host };
  return remoteTracker(workspace, component.id, {
    canonicalId: (id) => forgeId("gitlab", id),
    open: async () => gitlabBackend(await connectComponent(workspace, component, target), tracking.repository.id),
  });
}

function issueOf(
  raw: GitLabIssue,
  { id, wasReopened = false }: { id?: string; wasReopened?: boolean } = {},
): Issue<GitLabIssue> {
  const issue = forgeIssue("gitlab", raw, {
    id,
    number: raw.iid,
    description: asWritten(withoutMarker(raw.description)),
    webUrl: raw.web_url,
    closedAs: raw.state === "closed" ? closedStatus(readLabels(raw.labels).status) : undefined,
    staleStatuses: wasReopened ? ["wont_do"] : [],
    allLabels: raw.labels,
    assigneeNames: raw.assignees?.map(({ username, id }) => [username, String(id)]) ?? [],
    milestoneNames: raw.milestone ? [raw.milestone.title, String(raw.milestone.id)] : [],
  });
  return raw.confidential ? { ...issue, item: { ...issue.item, confidential: true } } : issue;
}

/** In a filter, a comma separates labels, and these two words mean something else. */
const isFilterable = (name: string) => !/,|^(none|any)$/i.test(name);
const listed = (names: string[]) => names.join(",") || undefined;

function gitlabBackend(client: ServiceClient, pathOrId: string): Backend<GitLabIssue> {
  const { name } = client;
  const project = route`/projects/${pathOrId}`;
  const pathOf = ({ raw }: { raw: GitLabIssue }) => `/projects/${raw.project_id}/issues/${raw.iid}`;

  async function reopenings(issue: { raw: GitLabIssue }): Promise<string[]> {
    const events = await client.all<{ state: string; created_at: string }>(`${pathOf(issue)}/resource_state_events`);
    return events.filter(({ state }) => state === "reopened").map(({ created_at }) => created_at);
  }

  /** Only its events tell whether `status:wont_do` on an open issue is left from when it was closed, or is meant. */
  async function withHistory(raw: GitLabIssue, id?: string): Promise<Issue<GitLabIssue>> {
    const issue = issueOf(raw, { id });
    if (raw.state === "closed" || issue.item.status !== "wont_do") return issue;
    return issueOf(raw, { id, wasReopened: !!(await orMissing(reopenings(issue)))?.length });
  }

  async function userId(given: string): Promise<number> {
    if (/^\d+$/.test(given)) return Number(given);
    const [user] = await client.get<{ id: number }[]>("/users", { username: given });
    if (user) return user.id;
    throw new NexusError("unknown_assignee", `${name} has no user ${quoted(given)}.`, "Give a user name or number.");
  }

  async function milestoneId(given: string): Promise<number> {
    const known = await client.all<{ id: number; title: string }>(`${project}/milestones`, { include_ancestors: true });
    return milestoneNumber(name, given, known.map(({ id, title }) => ({ number: id, title })));
  }

  async function bodyOf({ title, description, assignees, milestone }: Fields) {
    return {
      title,
      description: description === undefined ? undefined : withoutQuickActions(description ?? ""),
      assignee_ids: assignees && (assignees.length > 0 ? await Promise.all(assignees.map(userId)) : [0]),
      milestone_id: milestone === null ? 0 : milestone && await milestoneId(milestone),
    };
  }

  return {
    name,
    hasBoard: false,
    statusLabel: (status) => status === "todo" || status === "done" ? undefined : statusLabel(status),
    thread: (issue) => gitlabComments(client, pathOf(issue)),

    refuseUnfit({ title, description }, labels) {
      refuseLonger(name, "title", title, 255);
      refuseLonger(name, "description", description, 1_048_576 - MARKER_LENGTH);
      const split = labels.find((label) => label.includes(","));
      if (split) throw unsupported(name, `has no labels with a comma, such as ${quoted(split)}`, "Rename the label.");
    },

    scan: ({ statuses, labels = [], excludeLabels = [], assignees = [], createdSince, updatedSince }) =>
      forgeScopes(statuses).map(async function* (scope) {
        const assignee = assignees.find(isFilterable);
        const query = {
          state: scope.state === "open" ? "opened" : scope.state,
          labels: listed([...scope.labels, ...labels.filter(isFilterable)]),
          "not[labels]": listed(excludeLabels.filter(isFilterable)),
          [/^\d+$/.test(assignee ?? "") ? "assignee_id" : "assignee_username"]: assignee,
          created_after: createdSince,
          updated_after: updatedSince,
          order_by: "created_at",
          sort: "asc",
        };
        for await (const raw of client.each<GitLabIssue>(`${project}/issues`, query)) yield await withHistory(raw);
      }),

    reopenings,

    async closedWithLabel(label, most) {
      const query = { state: "closed", labels: label, order_by: "updated_at", per_page: most };
      return (await client.get<GitLabIssue[]>(`${project}/issues`, query)).map((raw) => issueOf(raw));
    },

    async read(id) {
      const { repository, number } = parseForgeId("gitlab", id) ?? {};
      if (!number) return;
      const raw = await client.find<GitLabIssue>(route`/projects/${repository ?? pathOrId}/issues/${number}`);
      if (raw) return withHistory(raw, repository && id);
      // This throws if it is the whole project that cannot be seen.
      if (!repository) await client.get(project);
    },

    async create(fields, labels) {
      const path = `/projects/${await gitlabProjectId(client, pathOrId)}/issues`;
      const body = {
        ...await bodyOf(fields),
        labels: listed(withPriorityLabel(labels, fields.priority ?? DEFAULT_PRIORITY)),
      };
      const newest = () => client.each<GitLabIssue>(path, { order_by: "created_at", sort: "desc" });
      const raw = await client.create({
        path,
        body: (marker) => ({ ...body, description: withMarker(body.description, marker) }),
        findEarlier: (marker, sentAt) => findMarked(newest(), ({ description }) => description, marker, sentAt),
      });
      return issueOf(raw);
    },

    async edit(issue, fields, labels) {
      const { add, remove } = withPriority(issue, labels, fields.priority);
      const wasClosed = issue.raw.state === "closed";
      const changesState = fields.status && isClosed(fields.status) !== wasClosed;
      const body = {
        ...await bodyOf(fields),
        add_labels: listed(add),
        remove_labels: listed(remove),
        state_event: changesState ? (wasClosed ? "reopen" : "close") : undefined,
      };
      return hasValues(body)
        ? withHistory(await client.write("PUT", pathOf(issue), body, { isRepeatable: true }))
        : issue;
    },

    async blockerLinks(issue) {
      if (issue.item.id.includes("/")) return [];
      const links = await client.get<LinkedIssue[]>(`${pathOf(issue)}/links`);
      return links.filter(({ link_type }) => link_type === "is_blocked_by").map((raw) => ({
        id: raw.project_id === issue.raw.project_id ? `gitlab-${raw.iid}` : raw.references!.full,
        remove: () => client.write("DELETE", `${pathOf(issue)}/links/${raw.issue_link_id}`),
      }));
    },

    async linkBlocker(issue, { raw }) {
      const body = {
        target_project_id: String(raw.project_id),
        target_issue_iid: String(raw.iid),
        link_type: "is_blocked_by",
      };
      try {
        // The free tier refuses this type, or makes a link that blocks nothing. 409: they are linked in another way.
        const link = await client.write<{ link_type: string }>("POST", `${pathOf(issue)}/links`, body);
        return link.link_type !== "relates_to";
      } catch (error) {
        if (isRefusal(error, 400, 403, 409)) return false;
        throw error;
      }
    },
  };
}
