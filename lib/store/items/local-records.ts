import { type Comment, DEFAULT_PRIORITY, isClosed, type TrackedItem } from "../records.ts";

export type ItemChanges = Partial<
  Pick<
    TrackedItem,
    "title" | "description" | "status" | "labels" | "assignees" | "milestone" | "priority" | "blockedBy"
  >
>;

/** The number in `local-7` or `local-comment-7`, or 0 for any other id. */
export function localNumber(id: string): number {
  return Number(id.match(/^local-(?:comment-)?(\d{1,15})$/)?.[1] ?? 0);
}

export function blankItem(id: string, createdAt: string): TrackedItem {
  return {
    id,
    title: "",
    description: null,
    status: "todo",
    provider: "local",
    labels: [],
    assignees: [],
    milestone: null,
    priority: DEFAULT_PRIORITY,
    blockedBy: [],
    createdAt,
    updatedAt: createdAt,
    closedAt: null,
    webUrl: null,
    externalRef: { provider: "local", itemId: id, itemNumber: localNumber(id) || undefined },
  };
}

/** A change that is `undefined` leaves its field alone. */
export function withChanges(item: TrackedItem, changes: ItemChanges, updatedAt: string): TrackedItem {
  const { title = item.title, description = item.description, milestone = item.milestone } = changes;
  const { status = item.status, priority = item.priority } = changes;
  const list = (name: "labels" | "assignees" | "blockedBy") => [...new Set(changes[name] ?? item[name])];
  return {
    ...item,
    title,
    description,
    status,
    labels: list("labels"),
    assignees: list("assignees"),
    milestone,
    priority,
    blockedBy: list("blockedBy"),
    updatedAt,
    closedAt: isClosed(status) ? item.closedAt ?? updatedAt : null,
  };
}

export function localComment(number: number, body: string, createdAt: string): Comment {
  const id = `local-comment-${number}`;
  return { id, body, author: null, createdAt, updatedAt: createdAt, externalRef: { provider: "local", itemId: id } };
}
