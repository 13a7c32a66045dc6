import type { WorkItem } from "../../lib/backlog/claim-book.ts";
import type { ClaimRequest, ClaimResult } from "../../lib/backlog/claims.ts";
import type { ItemAddress } from "../../lib/backlog/item-address.ts";
import type { Comment, ItemStatus } from "../../lib/store/records.ts";
import type { ItemUpdate, NewItemFields, PageRequest } from "../../lib/trackers/tracker.ts";
import claim from "../work-item/claim.ts";
import comment from "../work-item/comment.ts";
import create from "../work-item/create.ts";
import get from "../work-item/get.ts";
import list from "../work-item/list.ts";
import release from "../work-item/release.ts";
import update from "../work-item/update.ts";
import { call, type CallOptions } from "./call.ts";

/** Adds a work item. Only the title is required. */
export function createWorkItem(
  options: CallOptions & NewItemFields & { componentId?: string },
): Promise<{ workItem: WorkItem }> {
  return call(create, options);
}

export interface ListOptions extends PageRequest {
  componentId?: string;
  /** Any of these. */
  status?: ItemStatus | ItemStatus[];
  /** All of these. */
  labels?: string[];
  assignees?: string[];
  /** Part of the id, title or description, in any case. */
  search?: string;
}

/** Lists a component's items in the order of their creation: all of them, or a page of `limit`. */
export function listWorkItems(
  options: CallOptions & ListOptions = {},
): Promise<{ workItems: WorkItem[]; nextCursor: string | null }> {
  return call(list, options);
}

/** Reads one item, with its comments. */
export function getWorkItem(options: CallOptions & ItemAddress): Promise<{ workItem: WorkItem; comments: Comment[] }> {
  return call(get, options);
}

/** Changes the given fields. With a `token`, only while that claim holds. */
export function updateWorkItem(
  options: CallOptions & ItemAddress & ItemUpdate & { token?: string },
): Promise<{ workItem: WorkItem }> {
  return call(update, options);
}

/** Adds a comment to an item. */
export function commentOnWorkItem(
  options: CallOptions & ItemAddress & { body: string },
): Promise<{ comment: Comment }> {
  return call(comment, options);
}

/** Takes the first free one of the named items. Losing is no error: the result then has `claimed: false`. */
export function claimWorkItem(options: CallOptions & ClaimRequest): Promise<ClaimResult> {
  return call(claim, options);
}

/** Gives a claimed item back, with the status that it had before. */
export function releaseWorkItem(
  options: CallOptions & ItemAddress & { token: string },
): Promise<{ workItem: WorkItem }> {
  return call(release, options);
}
