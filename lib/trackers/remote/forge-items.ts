import { type Comment, DEFAULT_PRIORITY, type ItemStatus } from "../../store/records.ts";
import type { Issue, LabelChanges } from "./backend.ts";
import { labelChanges, readLabels, withPriorityLabel } from "./labels.ts";

// What GitHub and GitLab have in common.

type Forge = "github" | "gitlab";

interface Dated {
  created_at: string;
  updated_at: string;
}

export const isoTime = (time: string): string => new Date(time).toISOString();

/** `7` and `#7` become `github-7`. */
export function forgeId(provider: Forge, id: string): string {
  return id.replace(new RegExp(`^(?:${provider}-|#)?0*(\\d+)$`, "i"), `${provider}-$1`);
}

/** Reads `github-7`, or `acme/other#7` for an issue of another repository on the same server. */
export function parseForgeId(provider: Forge, id: string): { repository?: string; number: string } | undefined {
  const [, repository, number] = id.match(new RegExp(`^(?:${provider}-|([\\w.-]+(?:/[\\w.-]+)+)#)(\\d{1,9})$`)) ?? [];
  return number ? { repository, number } : undefined;
}

export function forgeIssue<Raw extends Dated & { title: string; closed_at: string | null }>(
  provider: Forge,
  raw: Raw,
  parts: Pick<Issue, "number" | "allLabels" | "assigneeNames" | "milestoneNames"> & {
    id?: string;
    description: string;
    webUrl: string;
    /** If the service has it closed. */
    closedAs?: ItemStatus;
    /** Statuses whose labels are left from before the issue was reopened, and so do not count. */
    staleStatuses: ItemStatus[];
  },
): Issue<Raw> {
  const { number, id = `${provider}-${number}`, description, webUrl, closedAs, staleStatuses, ...names } = parts;
  const { labels, status = "todo", priority = DEFAULT_PRIORITY, blockedBy } = readLabels(
    parts.allLabels,
    staleStatuses,
  );
  const closedAt = closedAs && raw.closed_at ? isoTime(raw.closed_at) : null;
  const item = {
    id,
    title: raw.title,
    description: description || null,
    status: closedAs ?? status,
    provider,
    labels,
    assignees: parts.assigneeNames.map(([name]) => name),
    milestone: parts.milestoneNames[0] ?? null,
    priority,
    blockedBy,
    createdAt: isoTime(raw.created_at),
    updatedAt: isoTime(raw.updated_at),
    closedAt,
    webUrl,
    externalRef: { provider, itemId: String(number), itemNumber: number },
  };
  return { item, raw, number, resolvedAt: closedAt, ...names };
}

export function forgeComment(
  provider: Forge,
  raw: Dated & { id: number | bigint },
  body: string,
  author?: string,
): Comment {
  return {
    id: `${provider}-${provider === "github" ? "comment" : "note"}-${raw.id}`,
    body,
    author: author ?? null,
    createdAt: isoTime(raw.created_at),
    updatedAt: isoTime(raw.updated_at),
    externalRef: { provider, itemId: String(raw.id) },
  };
}

/** Adds the changes of labels that give an issue `priority`. */
export function withPriority({ allLabels }: Issue, changes: LabelChanges, priority: number | undefined): LabelChanges {
  if (priority === undefined) return changes;
  const { add, remove } = labelChanges(allLabels, withPriorityLabel(allLabels, priority));
  return { add: [...changes.add, ...add], remove: [...changes.remove, ...remove] };
}

export function hasValues(fields: object): boolean {
  return Object.values(fields).some((value) => value !== undefined);
}
