import { DEFAULT_PRIORITY, isClosed, type ItemStatus } from "../../store/records.ts";
import type { Issue } from "../remote/backend.ts";
import { isoTime } from "../remote/forge-items.ts";
import { closedStatus, readLabels } from "../remote/labels.ts";
import type { ServiceClient } from "../service/client.ts";
import { isCancelName, plainName } from "./status-names.ts";
import { fromJiraText, type JiraText } from "./text.ts";

export interface JiraUser {
  accountId?: string;
  name?: string;
}

export interface WorkflowStatus {
  id: string;
  name: string;
  statusCategory?: { key: string };
}

export interface Resolution {
  id: string;
  name: string;
}

export interface LinkType {
  name: string;
  inward?: string;
}

export interface JiraIssue {
  id: string;
  key: string;
  properties?: unknown;
  fields: {
    summary: string;
    description?: JiraText | null;
    status: WorkflowStatus;
    resolution?: Resolution | null;
    issuetype?: { id: string };
    labels?: string[];
    assignee?: JiraUser | null;
    priority?: { name: string } | null;
    issuelinks?: { id: string; type: LinkType; inwardIssue?: { key: string } }[];
    created: string;
    updated: string;
    resolutiondate?: string | null;
  };
}

export const FIELDS =
  "summary description status resolution issuetype labels assignee priority issuelinks created updated resolutiondate"
    .split(" ");

/** Jira's usual names for the priorities 0 to 4, and those of older sites. */
export const PRIORITY_NAMES = ["Highest", "High", "Medium", "Low", "Lowest"];
const OLDER_PRIORITY_NAMES = ["Blocker", "Critical", "Major", "Minor", "Trivial"];

const STATUS_NAMES = new Map<string, ItemStatus>([
  ["ready", "ready"],
  ["inprogress", "in_progress"],
  ["blocked", "blocked"],
  ["wontdo", "wont_do"],
]);

export const nameOf = ({ accountId, name }: JiraUser): string => accountId ?? name ?? "";
export const isFinal = (status: WorkflowStatus): boolean => status.statusCategory?.key === "done";

/** What a status of the workflow means, alone or with the status label and the resolution of an issue. */
export function statusOf(workflow: WorkflowStatus, labelled?: ItemStatus, resolution?: Resolution | null): ItemStatus {
  if (isFinal(workflow)) {
    return isCancelName(workflow.name) || isCancelName(resolution?.name ?? "") ? "wont_do" : closedStatus(labelled);
  }
  const named = STATUS_NAMES.get(plainName(workflow.name).replace(/[ \d]/g, ""));
  return labelled ?? named ?? (workflow.statusCategory?.key === "indeterminate" ? "in_progress" : "todo");
}

function priorityOf({ fields }: JiraIssue): number {
  const found = [PRIORITY_NAMES, OLDER_PRIORITY_NAMES].map((names) => names.indexOf(fields.priority?.name ?? ""));
  return found.find((index) => index >= 0) ?? DEFAULT_PRIORITY;
}

export function issueOf({ endpoint }: ServiceClient, raw: JiraIssue): Issue<JiraIssue> {
  const { key, fields } = raw;
  const allLabels = fields.labels ?? [];
  const { labels, status: labelled, priority = priorityOf(raw), blockedBy } = readLabels(allLabels);
  const status = statusOf(fields.status, labelled, fields.resolution);
  const assignees = fields.assignee ? [nameOf(fields.assignee)] : [];
  const resolvedAt = fields.resolutiondate ? isoTime(fields.resolutiondate) : null;
  const site = endpoint.apiUrl.replace(/\/rest\/api\/\d$/, "");
  const item = {
    id: `jira-${key}`,
    title: fields.summary,
    description: fromJiraText(fields.description) || null,
    status,
    provider: "jira",
    labels,
    assignees,
    milestone: null,
    priority,
    blockedBy,
    createdAt: isoTime(fields.created),
    updatedAt: isoTime(fields.updated),
    closedAt: isClosed(status) ? resolvedAt ?? isoTime(fields.updated) : null,
    // The gateway for scoped tokens serves no pages.
    webUrl: endpoint.host === "api.atlassian.com" ? null : `${site}/browse/${key}`,
    externalRef: { provider: "jira", itemId: raw.id, itemKey: key },
  };
  const assigneeNames = assignees.map((name) => [name]);
  return { item, raw, number: Number(raw.id), allLabels, assigneeNames, milestoneNames: [], resolvedAt };
}

export const MARKER_PROPERTY = "dev-nexus";

/** Jira has no hidden comments in text, but it has properties. Data Center declares their values as JSON text. */
export function markerProperties({ isJiraCloud }: ServiceClient, marker: string): object[] {
  return [{ key: MARKER_PROPERTY, value: isJiraCloud ? { marker } : JSON.stringify({ marker }) }];
}
