import { call, type CallOptions, type OptionsOf } from "../../lib/api/call.ts";
import type { ClaimResult } from "../../lib/backlog/claims/claims.ts";
import type { WorkItem } from "../../lib/backlog/claims/snapshot.ts";
import type { InputOf } from "../../lib/command/declaration.ts";
import type { Comment, ItemStatus } from "../../lib/store/records.ts";
import claim from "../work-item/claim.ts";
import comment from "../work-item/comment.ts";
import create from "../work-item/create.ts";
import get from "../work-item/get.ts";
import list from "../work-item/list.ts";
import release from "../work-item/release.ts";
import update from "../work-item/update.ts";

/**
 * Adds a work item. Only the title is required. `priority` goes from 0, the most urgent, to 4. `blockedBy` names items
 * of the same component by `ID`, and others by `COMPONENT:ID`.
 */
export function createWorkItem(options: OptionsOf<typeof create>): Promise<{ workItem: WorkItem }> {
  return call(create, options);
}

type ListInput = InputOf<typeof list>;

export interface ListOptions extends Omit<ListInput, keyof CallOptions | "status"> {
  /** Any of these. */
  status?: ItemStatus | ItemStatus[];
  /** All of these. */
  labels?: ListInput["labels"];
  /** Part of the id, title or description, in any case. */
  search?: ListInput["search"];
  /** The `nextCursor` of the page before. */
  cursor?: ListInput["cursor"];
}

/** Lists a component's items in the order of their creation: all of them, or a page of `limit`. */
export function listWorkItems(
  options: CallOptions & ListOptions = {},
): Promise<{ workItems: WorkItem[]; nextCursor: string | null }> {
  return call(list, options);
}

/** Reads one item, with its comments. */
export function getWorkItem(options: OptionsOf<typeof get>): Promise<{ workItem: WorkItem; comments: Comment[] }> {
  return call(get, options);
}

/** Changes the given fields, which are those of {@link createWorkItem}. With a `token`, only while that claim holds. */
export function updateWorkItem(options: OptionsOf<typeof update>): Promise<{ workItem: WorkItem }> {
  return call(update, options);
}

/** Adds a comment to an item. */
export function commentOnWorkItem(options: OptionsOf<typeof comment>): Promise<{ comment: Comment }> {
  return call(comment, options);
}

/**
 * Takes the first free item among `id` and then those in `or`. If none is free, the result has `claimed: false`.
 * `runId` ties the claim to a run; inside a run, that run is the default. `token` renews the claim that has that token.
 */
export function claimWorkItem(options: OptionsOf<typeof claim>): Promise<ClaimResult> {
  return call(claim, options);
}

/** Gives a claimed item back, with the status that it had before. */
export function releaseWorkItem(options: OptionsOf<typeof release>): Promise<{ workItem: WorkItem }> {
  return call(release, options);
}
