import { findAcross, type Located } from "../backlog/item-address.ts";
import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { WriteAccess } from "../publication/identity/write-access.ts";
import { itemsWithComment } from "../store/items/marked-items.ts";
import { type Comment, formatRef, isClosed } from "../store/records.ts";
import {
  coordinatedItems,
  type CoordinationRequest,
  type Handoff,
  isOpen,
  itemlessRequests,
} from "../store/work/coordination.ts";
import { NexusError } from "../system/errors.ts";
import { mapLimited } from "../system/map-limited.ts";
import { msBetween } from "../system/time.ts";
import { trackerOf } from "../trackers/providers.ts";
import { formatComment, MARKER, parseComment } from "./comment-format.ts";

// Handoffs and requests are comments on their item. A request without an item is in the store.

const STALE_AFTER_MS = 24 * 3_600_000;
const PARALLEL_READS = 4;

export type ReadHandoff = Handoff & { commentId: string; commentCreatedAt: string; ageMs: number; stale: boolean };

export interface Journal {
  /** Newest first. */
  handoffs: ReadHandoff[];
  /** Newest first, each with the last answer that was recorded. */
  requests: CoordinationRequest[];
  warnings: string[];
}

export async function writeRecord(
  { store }: Workspace,
  located: Located | null,
  record: Handoff | CoordinationRequest,
  labels: Record<string, string | null>,
): Promise<Comment | null> {
  if (!located) {
    if ("id" in record) await itemlessRequests.put(store, `${record.componentId}:${record.id}`, record);
    return null;
  }
  const { ref, tracker, component } = located;
  if (component.workTracking?.provider !== "local") await coordinatedItems.put(store, formatRef(ref), ref);
  return tracker.comment(ref.id, formatComment(record, labels));
}

/** The records of one item, or of a component's open items. `quick` skips remote items that this store never used. */
export async function readJournal(
  workspace: Workspace,
  component: Component,
  { itemId, quick = false }: { itemId?: string; quick?: boolean } = {},
): Promise<Journal> {
  const ids = itemId ? [itemId] : await itemsInUse(workspace, component, quick);
  const warnings: string[] = [];
  const access = ids.length > 0 && component.workTracking?.provider !== "local"
    ? await (await import("./threads.ts")).trackerAccess(workspace, component, warnings)
    : undefined;
  const journals = await mapLimited(ids, PARALLEL_READS, (id) => readItemJournal(workspace, component, id, access));
  const itemless = itemId ? [] : await itemlessRequests.list(workspace.store, `${component.id}:`);
  const requests = await mapLimited(
    [...journals.flatMap(({ requests }) => requests), ...itemless],
    PARALLEL_READS,
    (request) => withPostedAnswer(workspace, component, request, warnings),
  );
  const newestFirst = <T extends { createdAt: string }>(list: T[]) =>
    list.sort((a, b) => msBetween(b.createdAt, a.createdAt)).reverse();
  return {
    handoffs: newestFirst(journals.flatMap(({ handoffs }) => handoffs)),
    requests: newestFirst(requests),
    warnings: [...journals.flatMap(({ warnings }) => warnings), ...warnings],
  };
}

/** Adds the answer from the replies to a posted request. They are read each time, since one may be withdrawn. */
async function withPostedAnswer(
  workspace: Workspace,
  component: Component,
  request: CoordinationRequest,
  warnings: string[],
): Promise<CoordinationRequest> {
  if (!request.provider.posted || !isOpen(request)) return request;
  try {
    const response = await (await import("./threads.ts")).readAnswer(workspace, component, request, warnings);
    return response ? { ...request, status: response.status, response } : request;
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
    warnings.push(`The replies to ${request.id} cannot be read: ${error.message} ${error.hint}`);
    return request;
  }
}

async function itemsInUse(workspace: Workspace, component: Component, quick: boolean): Promise<string[]> {
  const { store } = workspace;
  if (!component.workTracking) return [];
  if (component.workTracking.provider === "local") return itemsWithComment(store, component.id, MARKER);
  const active = quick
    ? []
    : (await (await trackerOf(workspace, component)).list({ statuses: ["in_progress", "blocked"] })).items;
  const used = (await coordinatedItems.list(store, `${component.id}:`))
    .filter((ref) => !active.some(({ id }) => id === ref.id));
  const others = (await findAcross(workspace, used)).values().filter(({ status }) => !isClosed(status));
  return [...active, ...others].map(({ id }) => id);
}

/** Oldest first. */
async function readItemJournal(
  workspace: Workspace,
  component: Component,
  workItemId: string,
  access?: WriteAccess,
): Promise<Journal> {
  const { host, project } = workspace;
  const tracker = await trackerOf(workspace, component);
  const handoffs: ReadHandoff[] = [];
  const requests = new Map<string, CoordinationRequest>();
  const warnings: string[] = [];
  for (const comment of await tracker.comments(workItemId)) {
    const parsed = await parseComment(comment.body);
    if (!parsed) continue;
    if ("problem" in parsed) {
      warnings.push(`The comment ${comment.id} on ${workItemId} is left out: ${parsed.problem}.`);
      continue;
    }
    // An import may have given the item another id than the record names.
    const record = { ...parsed.record, workItemId };
    if (record.projectId !== project.id || record.componentId !== component.id) continue;
    const approves = "id" in record && [record.status, record.response?.status].includes("approved");
    if (access && !await (approves ? access.mayApprove(comment.author) : access.mayRecord(comment.author))) {
      warnings.push(`The comment ${comment.id} on ${workItemId} is left out: ${comment.author} has no write access.`);
    } else if ("id" in record) {
      const asked = requests.get(record.id) ?? record;
      requests.set(record.id, { ...asked, status: record.status, response: record.response });
    } else {
      const ageMs = Math.max(0, msBetween(record.createdAt, host.now()));
      const stale = ageMs > STALE_AFTER_MS;
      handoffs.push({ ...record, commentId: comment.id, commentCreatedAt: comment.createdAt, ageMs, stale });
    }
  }
  return { handoffs, requests: [...requests.values()], warnings };
}
