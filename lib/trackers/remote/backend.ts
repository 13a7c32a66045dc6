import type { ItemChanges } from "../../store/items/local-records.ts";
import type { Comment, ItemStatus, TrackedItem } from "../../store/records.ts";
import type { ItemFilter } from "../tracker.ts";

/** An item as a service holds it. */
export interface Issue<Raw = unknown> {
  /** Its `blockedBy` has only the blockers that are kept in labels. */
  item: TrackedItem;
  raw: Raw;
  /** Orders issues that were made in the same instant. */
  number: number;
  /** Includes the labels that encode status, priority and blockers. */
  allLabels: string[];
  /** Every spelling of each assignee, and of the milestone. */
  assigneeNames: string[][];
  milestoneNames: string[];
  /** When the service recorded it as closed. Unlike the update time, a comment does not change this. */
  resolvedAt: string | null;
}

export type Fields = Omit<ItemChanges, "labels" | "blockedBy">;

/** Labels change one by one, so that one which someone adds meanwhile stays. */
export interface LabelChanges {
  add: string[];
  remove: string[];
}

export type Scan = ItemFilter & { createdSince?: string; updatedSince?: string };

export interface BlockerLink {
  id: string;
  remove(): Promise<unknown>;
}

export interface CommentThread {
  /** Oldest first. */
  list(): Promise<Comment[]>;
  add(body: string): Promise<Comment>;
}

/** What differs between the services. `remoteTracker` makes a whole tracker of it. */
export interface Backend<Raw = unknown> {
  /** Such as `GitHub (github.com)`. */
  name: string;
  /** Throws for what the service cannot hold, before anything is written. */
  refuseUnfit(fields: Fields, labels: string[]): void;
  /** The label that stands for a status, if one does. */
  statusLabel(status: ItemStatus): string | undefined;
  /** Lists, each oldest first, that together hold every match, and perhaps more. */
  scan(scan: Scan): AsyncIterable<Issue<Raw>>[];
  /** The closed issues with this label that changed last. Only a forge, which closes issues by itself, has this. */
  closedWithLabel?(label: string, most: number): Promise<Issue<Raw>[]>;
  /** When the issue was reopened, each time. Only a forge has this too. */
  reopenings?(issue: Issue<Raw>): Promise<string[]>;
  read(id: string): Promise<Issue<Raw> | undefined>;
  /** Makes an open issue. */
  create(fields: Fields & { title: string }, labels: string[]): Promise<Issue<Raw>>;
  /** Returns the issue as the service then has it. */
  edit(issue: Issue<Raw>, fields: Fields, labels: LabelChanges): Promise<Issue<Raw>>;
  /** Whether a new issue needs an edit of its status, although it has the right label. */
  hasBoard: boolean;
  blockerLinks(issue: Issue<Raw>): Promise<BlockerLink[]>;
  /** False if this server has no such links. */
  linkBlocker(issue: Issue<Raw>, blocker: Issue<Raw>): Promise<boolean>;
  thread(issue: Issue<Raw>): CommentThread;
}
