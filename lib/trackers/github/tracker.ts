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
import type { ServiceClient } from "../service/client.ts";
import { connectComponent } from "../service/connect.ts";
import { type DataOf, FULL_PAGES, REPEATABLE, type Rest } from "../service/octokit.ts";
import { isRefusal, orMissing } from "../service/replies.ts";
import type { Tracker } from "../tracker.ts";
import { showOnBoard } from "./board.ts";
import { githubComments, LONGEST_TEXT } from "./comments.ts";
import { createOnce, entriesOf } from "./requests.ts";

type GitHubIssue = DataOf<Rest["issues"]["get"]>;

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
    staleStatuses: raw.state_reason === "reopened" ? ["done", "wont_do"] : [],
    allLabels: raw.labels.map((label) => typeof label === "string" ? label : label.name ?? ""),
    assigneeNames: raw.assignees?.map(({ login }) => [login]) ?? [],
    milestoneNames: raw.milestone ? [raw.milestone.title, String(raw.milestone.number)] : [],
  });
}

function githubBackend(host: Host, client: ServiceClient, tracking: TrackingOf<"github">): Backend<GitHubIssue> {
  const { name } = client;
  const { paginate, rest: { issues } } = client.octokit;
  const repository = { owner: tracking.repository.owner, repo: tracking.repository.name };
  const addressOf = ({ number }: Issue) => ({ ...repository, issue_number: number });
  const list = (query: Partial<Parameters<typeof issues.listForRepo>[0]>) =>
    entriesOf(paginate.iterator(issues.listForRepo, { ...repository, ...FULL_PAGES, ...query }));

  async function bodyOf({ title, description, assignees, milestone }: Fields) {
    const known = milestone
      ? await paginate(issues.listMilestones, { ...repository, ...FULL_PAGES, state: "all" })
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
    const [owner, repo] = other?.split("/") ?? [repository.owner, repository.repo];
    const reply = await orMissing(issues.get({ owner, repo, issue_number: Number(number) }));
    if (other) return reply && issueOf(reply.data, id);
    // Only a reply that came by a redirect has a location.
    if (reply && !reply.headers.location) return reply.data.pull_request ? undefined : issueOf(reply.data);
    // Listing one issue tells a missing issue from a missing repository, and a transfer from a repository's rename.
    const { data: [any] } = await issues.listForRepo({ ...repository, state: "all", per_page: 1 });
    if (!reply || reply.data.pull_request) return;
    if (reply.data.repository_url === any?.repository_url) return issueOf(reply.data);
    host.warn(`${id} was transferred to ${reply.data.html_url}.`);
  }

  return {
    name,
    read,
    hasBoard: hasBoard(tracking),
    statusLabel: (status) => status === "todo" || isClosed(status) ? undefined : statusLabel(status),
    thread: (issue) => githubComments(client, addressOf(issue)),

    refuseUnfit({ title, description, assignees = [] }, labels) {
      refuseLonger(name, "title", title, 256);
      refuseLonger(name, "description", description, LONGEST_TEXT);
      for (const label of labels) refuseLonger(name, `label ${label}`, label, 50);
      if (assignees.length <= MOST_ASSIGNEES) return;
      throw unsupported(name, `takes at most ${MOST_ASSIGNEES} assignees`, "Give fewer.");
    },

    scan: ({ statuses, labels = [], assignees = [], updatedSince }) =>
      forgeScopes(statuses).map(async function* (scope) {
        const found = list({
          state: scope.state,
          labels: [...scope.labels, ...labels.filter((label) => !label.includes(","))].join(",") || undefined,
          assignee: assignees.find((login) => !["none", "*"].includes(login)),
          since: updatedSince?.replace(/\.\d+/, ""),
          sort: "created",
          direction: "asc",
        });
        for await (const raw of found) if (!raw.pull_request) yield issueOf(raw);
      }),

    async reopenings(issue) {
      if (issue.raw.state_reason !== "reopened") return [];
      const events = await paginate(issues.listEvents, { ...addressOf(issue), ...FULL_PAGES });
      return events.filter(({ event }) => event === "reopened").map(({ created_at }) => created_at);
    },

    async closedWithLabel(label, most) {
      const query = { ...repository, state: "closed", labels: label, sort: "updated", per_page: most } as const;
      return (await issues.listForRepo(query)).data.filter((raw) => !raw.pull_request).map((raw) => issueOf(raw));
    },

    async create(fields, labels) {
      const body = { ...await bodyOf(fields), labels: withPriorityLabel(labels, fields.priority ?? DEFAULT_PRIORITY) };
      const newest = () => list({ state: "all", sort: "created", direction: "desc" });
      const raw = await createOnce(
        client,
        issues.create,
        (marker) => ({ ...repository, ...body, title: fields.title, body: withMarker(body.body, marker) }),
        (marker, sentAt) => findMarked(newest(), ({ body }) => body, marker, sentAt),
      );
      return issueOf(raw);
    },

    async edit(issue, fields, labels) {
      const { status } = fields;
      const address = { ...addressOf(issue), ...REPEATABLE };
      const wasClosed = issue.raw.state === "closed";
      const { add, remove } = withPriority(issue, labels, fields.priority);
      const closes = status && isClosed(status) && !(wasClosed && status === issue.item.status);
      const body = {
        ...await bodyOf(fields),
        ...closes && { state: "closed", state_reason: status === "done" ? "completed" : "not_planned" } as const,
        ...status && !isClosed(status) && wasClosed && { state: "open" } as const,
      };
      // GitHub ignores a new reason unless the state changes too. A label keeps the reopened issue from being eligible.
      const reopens = closes && wasClosed;
      if (reopens) [add, remove].forEach((list) => list.push(statusLabel("blocked")));

      if (add.length > 0) await issues.addLabels({ ...address, labels: add });
      if (reopens) await issues.update({ ...address, state: "open" });
      if (hasValues(body)) await issues.update({ ...address, ...body });
      for (const name of remove) await orMissing(issues.removeLabel({ ...address, name }));
      const isUntouched = add.length + remove.length === 0 && !hasValues(body);
      const after = isUntouched ? issue : issueOf((await issues.get(addressOf(issue))).data);
      if (status === after.item.status && hasBoard(tracking)) await placeOnBoard(after, status);
      return after;
    },

    async blockerLinks(issue) {
      const { issue_dependencies_summary: summary, repository_url } = issue.raw;
      if (summary?.total_blocked_by === 0 || withoutDependencies.has(client) || issue.item.id.includes("/")) return [];
      const blockers = await paginate(issues.listDependenciesBlockedBy, { ...addressOf(issue), ...FULL_PAGES }).catch(
        (error) => {
          if (summary || !isRefusal(error, 404)) throw error;
          withoutDependencies.add(client);
          return [];
        },
      );
      return blockers.map((raw) => ({
        id: raw.repository_url === repository_url
          ? `github-${raw.number}`
          : `${raw.repository_url.split("/").slice(-2).join("/")}#${raw.number}`,
        remove: () => issues.removeDependencyBlockedBy({ ...addressOf(issue), issue_id: Number(raw.id) }),
      }));
    },

    async linkBlocker(issue, blocker) {
      if (withoutDependencies.has(client)) return false;
      await issues.addBlockedByDependency({ ...addressOf(issue), issue_id: Number(blocker.raw.id) });
      return true;
    },
  };
}
