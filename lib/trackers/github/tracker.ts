import type { Component } from "../../project/project.ts";
import type { TrackingOf } from "../../project/schemas/tracking.ts";
import type { Workspace } from "../../project/workspace.ts";
import { DEFAULT_PRIORITY, isClosed, type ItemStatus } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { hasBoard } from "../capabilities.ts";
import type { Backend, Fields, Issue } from "../remote/backend.ts";
import { milestoneNumber, refuseLonger, unsupported } from "../remote/fit.ts";
import { forgeId, forgeIssue, hasValues, parseForgeId, withPriority } from "../remote/forge-items.ts";
import { forgeScopes, statusLabel, withPriorityLabel } from "../remote/labels.ts";
import { findMarked, withMarker, withoutMarker } from "../remote/markers.ts";
import { remoteTracker } from "../remote/tracker.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { connectComponent } from "../service/connect.ts";
import { isRefusal } from "../service/replies.ts";
import type { Tracker } from "../tracker.ts";
import { showOnBoard } from "./board.ts";
import { githubComments, LONGEST_TEXT } from "./comments.ts";

interface GitHubIssue {
  id: number;
  node_id: string;
  number: number;
  title: string;
  body?: string | null;
  state: string;
  state_reason?: string | null;
  labels: (string | { name: string })[];
  assignees?: { login: string }[] | null;
  milestone: { number: number; title: string } | null;
  pull_request?: unknown;
  issue_dependencies_summary?: { total_blocked_by: number };
  repository_url: string;
  html_url: string;
  created_at: string;
  updated_at: string;
  closed_at: string | null;
}

const REPEATABLE = { isRepeatable: true };
const MOST_ASSIGNEES = 10;

/** The clients whose server is too old for links between issues. */
const withoutDependencies = new WeakSet<ServiceClient>();

export function githubTracker(workspace: Workspace, component: Component, tracking: TrackingOf<"github">): Tracker {
  return remoteTracker(workspace, component.id, {
    canonicalId: (id) => forgeId("github", id),
    open: async () => githubBackend(workspace.host, await connectComponent(workspace, component, tracking), tracking),
  });
}

function issueOf(raw: GitHubIssue, id?: string): Issue<GitHubIssue> {
  const closedAs = ["not_planned", "duplicate"].includes(raw.state_reason ?? "") ? "wont_do" : "done";
  return forgeIssue("github", raw, {
    id,
    number: raw.number,
    description: withoutMarker(raw.body),
    webUrl: raw.html_url,
    closedAs: raw.state === "closed" ? closedAs : undefined,
    allLabels: raw.labels.map((label) => typeof label === "string" ? label : label.name),
    assigneeNames: raw.assignees?.map(({ login }) => [login]) ?? [],
    milestoneNames: raw.milestone ? [raw.milestone.title, String(raw.milestone.number)] : [],
  });
}

function githubBackend(host: Host, client: ServiceClient, tracking: TrackingOf<"github">): Backend<GitHubIssue> {
  const { name } = client;
  const repository = route`/repos/${tracking.repository.owner}/${tracking.repository.name}`;
  const issues = `${repository}/issues`;
  const pathOf = ({ number }: Issue) => `${issues}/${number}`;
  const blockersPath = (issue: Issue) => `${pathOf(issue)}/dependencies/blocked_by`;

  async function bodyOf({ title, description, assignees, milestone }: Fields) {
    const known = milestone
      ? await client.all<{ number: number; title: string }>(`${repository}/milestones`, { state: "all" })
      : [];
    const body = description === null ? "" : description;
    return { title, body, assignees, milestone: milestone && milestoneNumber(name, milestone, known) };
  }

  async function placeOnBoard({ raw, item }: Issue<GitHubIssue>, status: ItemStatus): Promise<void> {
    try {
      await showOnBoard(client, { owner: tracking.repository.owner, ...tracking.board! }, raw.node_id, status);
    } catch (error) {
      if (!(error instanceof NexusError)) throw error;
      const scope = isRefusal(error, 403) ? " Boards need the scope project." : "";
      host.warn(`${item.id} is ${status}, but its board does not show that: ${error.message} ${error.hint}${scope}`);
    }
  }

  async function read(id: string): Promise<Issue<GitHubIssue> | undefined> {
    const { repository: other, number } = parseForgeId("github", id) ?? {};
    if (!number) return;
    if (other) {
      const [owner, name] = other.split("/");
      const raw = await client.find<GitHubIssue>(route`/repos/${owner}/${name}/issues/${number}`);
      return raw && issueOf(raw, id);
    }
    const reply = await client.read<GitHubIssue>(`${issues}/${number}`).catch((error) => {
      if (!isRefusal(error, 404, 410)) throw error;
    });
    if (reply && !reply.isRedirected) return reply.body.pull_request ? undefined : issueOf(reply.body);
    // Listing one issue tells a missing issue from a missing repository, and a transfer from a repository's rename.
    const [any] = await client.get<GitHubIssue[]>(issues, { state: "all", per_page: 1 });
    if (!reply || reply.body.pull_request) return;
    if (reply.body.repository_url === any?.repository_url) return issueOf(reply.body);
    host.warn(`${id} was transferred to ${reply.body.html_url}.`);
  }

  return {
    name,
    read,
    hasBoard: hasBoard(tracking),
    statusLabel: (status) => status === "todo" || isClosed(status) ? undefined : statusLabel(status),
    thread: (issue) =>
      githubComments(client, {
        owner: tracking.repository.owner,
        repo: tracking.repository.name,
        issue_number: issue.number,
      }),

    refuseUnfit({ title, description, assignees = [] }, labels) {
      refuseLonger(name, "title", title, 256);
      refuseLonger(name, "description", description, LONGEST_TEXT);
      for (const label of labels) refuseLonger(name, `label ${label}`, label, 50);
      if (assignees.length <= MOST_ASSIGNEES) return;
      throw unsupported(name, `takes at most ${MOST_ASSIGNEES} assignees`, "Give fewer.");
    },

    scan: ({ statuses, labels = [], assignees = [], updatedSince }) =>
      forgeScopes(statuses).map(async function* (scope) {
        const query = {
          state: scope.state,
          labels: [...scope.labels, ...labels.filter((label) => !label.includes(","))].join(",") || undefined,
          assignee: assignees.find((login) => !["none", "*"].includes(login)),
          since: updatedSince?.replace(/\.\d+/, ""),
          sort: "created",
          direction: "asc",
        };
        for await (const raw of client.each<GitHubIssue>(issues, query)) if (!raw.pull_request) yield issueOf(raw);
      }),

    async create(fields, labels) {
      const body = { ...await bodyOf(fields), labels: withPriorityLabel(labels, fields.priority ?? DEFAULT_PRIORITY) };
      const newest = () => client.each<GitHubIssue>(issues, { state: "all", sort: "created", direction: "desc" });
      const raw = await client.create({
        path: issues,
        body: (marker) => ({ ...body, body: withMarker(body.body, marker) }),
        findEarlier: (marker, sentAt) => findMarked(newest(), ({ body }) => body, marker, sentAt),
      });
      return issueOf(raw);
    },

    async edit(issue, fields, labels) {
      const { status } = fields;
      const path = pathOf(issue);
      const wasClosed = issue.raw.state === "closed";
      const { add, remove } = withPriority(issue, labels, fields.priority);
      const closes = status && isClosed(status) && !(wasClosed && status === issue.item.status);
      const body = {
        ...await bodyOf(fields),
        ...closes && { state: "closed", state_reason: status === "done" ? "completed" : "not_planned" },
        ...status && !isClosed(status) && wasClosed && { state: "open" },
      };
      // GitHub ignores a new reason unless the state changes too. A label keeps the reopened issue from being eligible.
      const reopens = closes && wasClosed;
      if (reopens) [add, remove].forEach((list) => list.push(statusLabel(status)));

      if (add.length > 0) await client.write("POST", `${path}/labels`, { labels: add }, REPEATABLE);
      if (reopens) await client.write("PATCH", path, { state: "open" }, REPEATABLE);
      if (hasValues(body)) await client.write("PATCH", path, body, REPEATABLE);
      for (const label of remove) {
        await client.write("DELETE", path + route`/labels/${label}`, undefined, REPEATABLE).catch((error) => {
          if (!isRefusal(error, 404)) throw error;
        });
      }
      const isUntouched = add.length + remove.length === 0 && !hasValues(body);
      const after = isUntouched ? issue : issueOf(await client.get(path));
      if (status === after.item.status && hasBoard(tracking)) await placeOnBoard(after, status);
      return after;
    },

    async blockerLinks(issue) {
      const { issue_dependencies_summary: summary, repository_url } = issue.raw;
      if (summary?.total_blocked_by === 0 || withoutDependencies.has(client) || issue.item.id.includes("/")) return [];
      const blockers = await client.all<GitHubIssue>(blockersPath(issue)).catch((error) => {
        if (summary || !isRefusal(error, 404)) throw error;
        withoutDependencies.add(client);
        return [];
      });
      return blockers.map((raw) => ({
        id: raw.repository_url === repository_url
          ? `github-${raw.number}`
          : `${raw.repository_url.split("/").slice(-2).join("/")}#${raw.number}`,
        remove: () => client.write("DELETE", `${blockersPath(issue)}/${raw.id}`),
      }));
    },

    async linkBlocker(issue, blocker) {
      if (withoutDependencies.has(client)) return false;
      await client.write("POST", blockersPath(issue), { issue_id: blocker.raw.id });
      return true;
    },
  };
}
