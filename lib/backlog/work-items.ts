import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { deleteClaim } from "../store/items/claims.ts";
import { type Comment, formatRef } from "../store/records.ts";
import { usageError } from "../system/errors.ts";
import { trackerOf } from "../trackers/providers.ts";
import type { ItemFilter, ItemUpdate, NewItemFields, PageRequest } from "../trackers/tracker.ts";
import { normalizeBlockers, refuseBadBlockers } from "./blockers.ts";
import { readClaims, withItem, type WorkItem } from "./claims/snapshot.ts";
import { atomically, type ItemAddress, locate, readItem } from "./item-address.ts";
import { creditChange } from "./runs/credit.ts";
import { enclosingRunId } from "./runs/holders.ts";

export function createWorkItem(
  workspace: Workspace,
  { componentId, ...fields }: NewItemFields & { componentId?: string },
): Promise<WorkItem> {
  return atomically(workspace, async (workspace) => {
    const component = componentOf(workspace.project, componentId);
    const tracker = await trackerOf(workspace, component);
    const blockedBy = await normalizeBlockers(workspace, component.id, fields.blockedBy ?? []);
    await refuseBadBlockers(workspace, component.id, [{ id: "(new)", blockedBy }]);
    return { ...await tracker.create({ ...fields, blockedBy }), claim: null };
  });
}

export async function listWorkItems(
  workspace: Workspace,
  { componentId, limit, cursor, ...filter }: ItemFilter & PageRequest & { componentId?: string },
): Promise<{ workItems: WorkItem[]; nextCursor: string | null }> {
  const component = componentOf(workspace.project, componentId);
  const tracker = await trackerOf(workspace, component);
  const snapshot = await readClaims(workspace);
  const { items, nextCursor } = await tracker.list(snapshot.widen(component.id, filter), { limit, cursor });
  const workItems = items.map((item) => snapshot.show(component.id, item))
    .filter(({ status }) => filter.statuses?.includes(status) ?? true);
  return { workItems, nextCursor };
}

export async function getWorkItem(
  workspace: Workspace,
  address: ItemAddress,
): Promise<{ workItem: WorkItem; comments: Comment[] }> {
  const located = await locate(workspace, address);
  const workItem = (await readClaims(workspace)).show(located.ref.componentId, await readItem(located));
  return { workItem, comments: await located.tracker.comments(located.ref.id) };
}

type UpdateRequest = ItemAddress & ItemUpdate & { token?: string };

/**
 * Changes an item. A `token` must be that of its live claim. Any status but `in_progress` ends the claim.
 * To set it to done while its work has not landed succeeds, with a warning.
 */
export async function updateWorkItem(workspace: Workspace, request: UpdateRequest): Promise<WorkItem> {
  const item = await applyUpdate(workspace, request);
  if (request.status !== "done") return item;
  const { listUnlandedWork, recordUnlandedWork } = await import("./unlanded/unlanded.ts");
  // Git is asked only now, since the update is a transaction that other writers wait for.
  const { ref } = await locate(workspace, request);
  await recordUnlandedWork(workspace, [ref]);
  for (const { summary, remedy } of await listUnlandedWork(workspace, new Map([[formatRef(ref), item]]))) {
    workspace.host.warn(`${summary} ${remedy}`);
  }
  return item;
}

function applyUpdate(workspace: Workspace, { id, componentId, token, ...update }: UpdateRequest): Promise<WorkItem> {
  return atomically(workspace, async (workspace) => {
    if (Object.values(update).every((value) => value === undefined)) {
      throw usageError("Nothing to change was given.", "Give at least one field, such as the status or the title.");
    }
    const located = await locate(workspace, { id, componentId });
    const { ref, tracker } = located;
    return await withItem(workspace, ref, async (snapshot) => {
      const claim = token === undefined ? snapshot.on(ref) : snapshot.requireByToken(ref, token);
      const blockedBy = update.blockedBy && await normalizeBlockers(workspace, ref.componentId, update.blockedBy);
      if (blockedBy) await refuseBadBlockers(workspace, ref.componentId, [{ id: ref.id, blockedBy }]);

      const agentRunId = enclosingRunId(workspace) ?? (token === undefined ? undefined : claim?.run?.id);
      const editsText = update.title !== undefined || update.description !== undefined;
      const hasReviewer = workspace.project.automation.review.reviewerProfileId !== null;
      const before = agentRunId && editsText && hasReviewer && await readItem(located);
      const item = await tracker.update(ref.id, { ...update, blockedBy });
      if (before) await (await import("./runs/item-edits.ts")).noteAgentEdit(workspace, ref, agentRunId, before, item);
      if (update.status) {
        await creditChange(workspace, ref, claim?.run?.id ?? enclosingRunId(workspace));
        const { noteStatus } = await import("./attempts/recording.ts");
        await noteStatus(workspace, { ...ref, title: item.title }, item.status, { holdsToken: token !== undefined });
      }
      if (!claim || item.status === "in_progress") return snapshot.show(ref.componentId, item);
      await deleteClaim(workspace.store, claim);
      return { ...item, claim: null };
    });
  });
}

export async function commentOnWorkItem(
  workspace: Workspace,
  request: ItemAddress & { body: string },
): Promise<Comment> {
  const { ref, tracker } = await locate(workspace, request);
  return tracker.comment(ref.id, request.body);
}
