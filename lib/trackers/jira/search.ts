import { isClosed, ITEM_STATUSES, type ItemStatus } from "../../store/records.ts";
import type { Scan } from "../remote/backend.ts";
import { statusLabel } from "../remote/labels.ts";
import type { ServiceClient } from "../service/client.ts";
import { FIELDS, isFinal, type JiraIssue, statusOf, type WorkflowStatus } from "./issues.ts";

const ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Every value is quoted: some are reserved words, and some come from users. */
export function jqlText(value: string): string {
  return `"${value.replace(/["\\\n\r\t]/g, (character) => ESCAPES[character] ?? `\\${character}`)}"`;
}

const oneOf = (field: string, values: string[]) => `${field} in (${[...new Set(values)].map(jqlText).join(", ")})`;

/** `not in` alone would leave out the issues without labels. */
const withoutLabels = (labels: string[]) => `(labels is EMPTY OR ${oneOf("labels not", labels)})`;

/** Jira refuses a query that names a status which does not exist, so `workflow` has those that do. */
function statusClause(wanted: readonly ItemStatus[], workflow: WorkflowStatus[]): string {
  // Jira shows names in the account's language, but its queries know only the original ones. Ids are the same for all.
  const ids = (statuses: WorkflowStatus[]) => `status in (${statuses.map(({ id }) => Number(id)).join(", ")})`;
  const among = (statuses: WorkflowStatus[], ...more: string[]) =>
    statuses.length > 0 ? [`(${[ids(statuses), ...more].join(" AND ")})`] : [];
  const open = workflow.filter((status) => !isFinal(status));
  const otherLabels = ITEM_STATUSES.filter((status) => !wanted.includes(status)).map(statusLabel);
  const clauses = [
    ...among(wanted.some(isClosed) ? workflow.filter(isFinal) : []),
    ...among(open, oneOf("labels", wanted.map(statusLabel))),
    ...among(
      open.filter((status) => wanted.includes(statusOf(status))),
      ...otherLabels.length > 0 ? [withoutLabels(otherLabels)] : [],
    ),
  ];
  return clauses.length > 0 ? `(${clauses.join(" OR ")})` : "";
}

export function jqlFor(projectKey: string, scan: Scan, workflow: WorkflowStatus[]): string {
  const { statuses, labels = [], excludeLabels = [], assignees = [], createdSince, updatedSince } = scan;
  const clauses = [
    `project = ${jqlText(projectKey)}`,
    statuses?.length && statusClause(statuses, workflow),
    ...labels.map((label) => `labels = ${jqlText(label)}`),
    excludeLabels.length > 0 && withoutLabels([...excludeLabels]),
    ...assignees.map((name) => `assignee = ${jqlText(name)}`),
    // A date would be read in the account's time zone. A number is not.
    createdSince && `created >= ${Date.parse(createdSince)}`,
    updatedSince && `updated >= ${Date.parse(updatedSince)}`,
  ];
  return `${clauses.filter(Boolean).join(" AND ")} ORDER BY created ASC, key ASC`;
}

interface Found {
  issues?: JiraIssue[];
  nextPageToken?: string | null;
  isLast?: boolean;
  total?: number;
}

/** Every page of a search. On Cloud, whose index lags, the issues `freshIds` are taken as they are now. */
export async function* search(client: ServiceClient, jql: string, freshIds: number[] = []): AsyncGenerator<JiraIssue> {
  const request = { jql, fields: FIELDS, maxResults: 100 };
  if (client.isJiraCloud) {
    let nextPageToken: string | undefined;
    while (true) {
      const page: Found = await client.ask("/search/jql", { ...request, reconcileIssues: freshIds, nextPageToken });
      yield* page.issues ?? [];
      if (page.isLast || !page.nextPageToken) return;
      nextPageToken = page.nextPageToken;
    }
  }
  for (let startAt = 0;;) {
    const { issues = [], total = 0 } = await client.ask<Found>("/search", { ...request, startAt });
    yield* issues;
    startAt += issues.length;
    if (issues.length === 0 || startAt >= total) return;
  }
}
