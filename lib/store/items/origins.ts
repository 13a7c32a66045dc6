import { collection } from "../collection.ts";
import type { ItemStatus, TrackedItem } from "../records.ts";

/** Where an item from another tool came from, and what that tool last said of it. */
export interface Origin {
  itemId: string;
  /** The items of one backlog share `list.id`, wherever its file is moved. */
  list: { id: string; kind: string; name?: string; path: string };
  /** Names the item within its list: its id there, or else its section and title. */
  key: string;
  hasId: boolean;
  createdAt?: string;
  webUrl?: string;
  /** A field that now differs from this, in the file or in the item, has been changed on that side. */
  fields: Partial<Pick<TrackedItem, "description" | "priority" | "milestone" | "labels" | "assignees">> & {
    title: string;
  };
  /** The status that an import last gave it. */
  status: ItemStatus;
  /** The file had it blocked or deferred. */
  isWaiting?: boolean;
  /** The blockers that the file named, and those that follow from its subtasks and order. */
  blockers: { named: string[]; implied: string[] };
}

/** By `COMPONENT:ID`. */
export const origins = collection<Origin>("item-origin:");
