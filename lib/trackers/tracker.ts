import type { ItemChanges } from "../store/items/local-records.ts";
import type { ItemFilter } from "../store/items/queries.ts";
import type { Comment, TrackedItem } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";

export type { ItemFilter };
export type NewItemFields = ItemChanges & { title: string };

/** A field that is `undefined` stays as it is. */
export type ItemUpdate = ItemChanges & { addLabels?: string[]; removeLabels?: string[] };

export interface PageRequest {
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string;
  /** Lets a service's `blockedBy` be incomplete, which saves a request for each item. */
  withoutLinks?: boolean;
}

export interface Page {
  items: TrackedItem[];
  nextCursor: string | null;
}

/** One component's work items, wherever they are kept. Claims and the rules on blockers are in `backlog/`. */
export interface Tracker {
  /** The full spelling of an id, for trackers that also accept a short one. */
  canonicalId(id: string): string;
  create(fields: NewItemFields): Promise<TrackedItem>;
  /** In the order of creation. */
  list(filter: ItemFilter, page?: PageRequest): Promise<Page>;
  /** The first `limit` by priority and then age. It may leave out items that it knows to have an open blocker. */
  urgent(filter: ItemFilter, limit: number): Promise<TrackedItem[]>;
  /** Those of the canonical `ids` that exist. */
  find(ids: string[]): Promise<Map<string, TrackedItem>>;
  update(id: string, update: ItemUpdate): Promise<TrackedItem>;
  /** Oldest first. */
  comments(id: string): Promise<Comment[]>;
  comment(id: string, body: string): Promise<Comment>;
  /** The items whose status now differs from the one that they had at `time`. */
  changedSince(time: string): Promise<TrackedItem[]>;
  /** Whether someone has reopened the item on its service after `time`. */
  wasReopenedSince?(id: string, time: string): Promise<boolean>;
  /** Takes DevNexus's status labels off items that were closed on the service. */
  clearClosedLabels?(): Promise<void>;
}

export function unknownItem(componentId: string, id: string): NexusError {
  return new NexusError(
    "unknown_item",
    `The component ${componentId} has no work item ${id}.`,
    `See its items with: dev-nexus work-item list --component ${componentId}`,
  );
}
