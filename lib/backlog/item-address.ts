import { type Component, componentOf, type Project } from "../project/project.ts";
import { inTransaction, type Workspace } from "../project/workspace.ts";
import { formatRef, type ItemRef, parseRef, type TrackedItem } from "../store/records.ts";
import { NexusError, usageError } from "../system/errors.ts";
import { trackerOf } from "../trackers/providers.ts";
import { type Tracker, unknownItem } from "../trackers/tracker.ts";

/** How a caller names an item: `ID` or `COMPONENT:ID`, in the primary component unless one is given. */
export interface ItemAddress {
  id: string;
  componentId?: string;
}

export interface Located {
  ref: ItemRef;
  component: Component;
  tracker: Tracker;
}

export async function locate(workspace: Workspace, { id, componentId }: ItemAddress): Promise<Located> {
  if (id.includes("://")) {
    throw usageError("An item is named by its id, not by its URL.", "Give the id, such as github-7 or 7.");
  }
  const named = parseRef(id.trim(), componentId ?? workspace.project.primary.id);
  if (componentId && named.componentId !== componentId) {
    throw new NexusError(
      "component_mismatch",
      `The id ${id} names the component ${named.componentId}, but the component ${componentId} was asked for.`,
      "Name the component only once.",
    );
  }
  const component = componentOf(workspace.project, named.componentId);
  const tracker = await trackerOf(workspace, component);
  return { ref: { componentId: component.id, id: tracker.canonicalId(named.id) }, component, tracker };
}

export async function readItem({ ref, tracker }: Located): Promise<TrackedItem> {
  const item = (await tracker.find([ref.id])).get(ref.id);
  if (!item) throw unknownItem(ref.componentId, ref.id);
  return item;
}

/** Those of `refs` that exist, by `COMPONENT:ID`. Each tracker is asked once. */
export async function findAcross(workspace: Workspace, refs: ItemRef[]): Promise<Map<string, TrackedItem>> {
  const found = new Map<string, TrackedItem>();
  for (const [componentId, its] of Map.groupBy(refs, (ref) => ref.componentId)) {
    const component = workspace.project.components.find(({ id }) => id === componentId);
    if (!component?.workTracking) continue;
    const items = await (await trackerOf(workspace, component)).find([...new Set(its.map(({ id }) => id))]);
    for (const [id, item] of items) found.set(formatRef({ componentId, id }), item);
  }
  return found;
}

/** Makes `work` one transaction if every tracker is local. No transaction may wait for a network: see `withMutex`. */
export function atomically<T>(workspace: Workspace, work: (workspace: Workspace) => Promise<T>): Promise<T> {
  return isAllLocal(workspace.project) ? inTransaction(workspace, work) : work(workspace);
}

export function isAllLocal({ components }: Project): boolean {
  return components.every(({ workTracking }) => (workTracking?.provider ?? "local") === "local");
}

/**
 * Finds an item. Without a component, it looks in the one local tracker that has the id, else in the primary. `item` is
 * missing if that tracker has no such item.
 */
export async function findItem(
  workspace: Workspace,
  { id, componentId }: { id: string; componentId?: string },
): Promise<{ ref: ItemRef; item?: TrackedItem }> {
  if (!componentId && !id.includes(":")) {
    const refs = workspace.project.components.filter(({ workTracking }) => workTracking?.provider === "local")
      .map((component) => ({ componentId: component.id, id }));
    const found = await findAcross(workspace, refs);
    const matches = refs.filter((ref) => found.has(formatRef(ref)));
    if (matches.length === 1) return { ref: matches[0], item: found.get(formatRef(matches[0])) };
    if (matches.length > 1) {
      const hint = `Name one: ${matches.map(formatRef).join(" or ")}.`;
      throw new NexusError("ambiguous_item", `Several components have an item ${id}.`, hint);
    }
  }
  const { ref, tracker } = await locate(workspace, { id, componentId });
  return { ref, item: (await tracker.find([ref.id])).get(ref.id) };
}
