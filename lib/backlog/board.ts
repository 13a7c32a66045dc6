import { type Component, componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { columnHead } from "../store/items/board-queries.ts";
import { isClosed, ITEM_STATUSES, type ItemStatus, type TrackedItem } from "../store/records.ts";
import { messageOf } from "../system/errors.ts";
import { trackerOf } from "../trackers/providers.ts";
import { openBlockers } from "./blockers.ts";
import { type ClaimSnapshot, readClaims, type WorkItem } from "./claims/snapshot.ts";
import { findAcross } from "./item-address.ts";

export interface BoardItem extends Omit<WorkItem, "description"> {
  componentId: string;
  /** The `COMPONENT:ID` of each blocker that is still open. */
  waitsFor: string[];
}

export interface BoardColumn {
  status: ItemStatus;
  workItems: BoardItem[];
  /** There are more than the limit. */
  more: boolean;
}

export interface BoardRequest {
  componentId?: string;
  statuses?: readonly ItemStatus[];
  search?: string;
  /** The most items to return in each column. */
  limit: number;
}

/** The items of one component or of all, by status. Unless one is named, a tracker that cannot be read is a warning. */
export async function readBoard(workspace: Workspace, request: BoardRequest): Promise<BoardColumn[]> {
  const { host, project } = workspace;
  const { componentId, limit } = request;
  const statuses = ITEM_STATUSES.filter((status) => request.statuses?.includes(status) ?? true);
  const components = componentId
    ? [componentOf(project, componentId)]
    : project.components.filter(({ workTracking }) => workTracking);
  const snapshot = await readClaims(workspace);
  const parts = await Promise.all(
    components.map((component) =>
      itemsOf(workspace, component, snapshot, { ...request, statuses }).catch((error) => {
        if (componentId) throw error;
        host.warn(`The tracker of ${component.id} cannot be read: ${messageOf(error)}`);
        return [];
      })
    ),
  );
  const byStatus = Map.groupBy(parts.flat(), ({ status }) => status);
  return statuses.map((status) => {
    const items = (byStatus.get(status) ?? []).sort(isClosed(status) ? lastClosedFirst : mostUrgentFirst);
    return { status, workItems: items.slice(0, limit), more: items.length > limit };
  });
}

const mostUrgentFirst = (a: BoardItem, b: BoardItem) =>
  a.priority - b.priority || Date.parse(a.createdAt) - Date.parse(b.createdAt);
const lastClosedFirst = (a: BoardItem, b: BoardItem) =>
  Date.parse(b.closedAt ?? b.updatedAt) - Date.parse(a.closedAt ?? a.updatedAt);

async function itemsOf(
  workspace: Workspace,
  component: Component,
  snapshot: ClaimSnapshot,
  { statuses, search, limit }: BoardRequest & { statuses: ItemStatus[] },
): Promise<BoardItem[]> {
  const tracker = await trackerOf(workspace, component);
  // An item with a lapsed claim is stored as `in_progress`, but shown under its former status.
  const lapsed = snapshot.lapsed.filter(({ componentId }) => componentId === component.id);
  const wanted = limit + 1 + lapsed.length;
  const canSort = component.workTracking?.provider === "local" && !search;
  const found: TrackedItem[] = canSort ? [...(await findAcross(workspace, lapsed)).values()] : [];
  for (const status of statuses) {
    const filter = snapshot.widen(component.id, { statuses: [status], search });
    found.push(
      ...canSort
        ? await columnHead(workspace.store, component.id, status, wanted)
        : (await tracker.list(filter, { limit: wanted })).items,
    );
  }
  const items = [...new Map(found.map((item) => [item.id, snapshot.show(component.id, item)])).values()];
  const blockers = await openBlockers(workspace, component.id, items.filter(({ status }) => !isClosed(status)));
  return items.map(({ description: _, ...item }) => ({
    componentId: component.id,
    ...item,
    waitsFor: blockers.get(item.id)?.map(({ key }) => key) ?? [],
  }));
}
