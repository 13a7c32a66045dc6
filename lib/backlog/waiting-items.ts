import type { Workspace } from "../project/workspace.ts";
import { formatRef, type ItemRef, type TrackedItem } from "../store/records.ts";
import { trackerOf } from "../trackers/providers.ts";
import { findAcross } from "./item-address.ts";

export type ItemLookup = (ref: ItemRef) => TrackedItem | undefined;

/**
 * Reads items that are probably in progress. On GitHub and GitLab, one listing serves for all that are, and only the
 * others cost a request each. The lookup throws for an item whose tracker could not be read.
 */
export async function readWaitingItems(workspace: Workspace, refs: ItemRef[]): Promise<ItemLookup> {
  const found = new Map<string, TrackedItem>();
  const failures = new Map<string, unknown>();
  for (const [componentId, its] of Map.groupBy(refs, ({ componentId }) => componentId)) {
    const component = workspace.project.components.find(({ id }) => id === componentId);
    try {
      if (its.length > 1 && ["github", "gitlab"].includes(component?.workTracking?.provider ?? "")) {
        const tracker = await trackerOf(workspace, component!);
        const { items } = await tracker.list({ statuses: ["in_progress"] }, { withoutLinks: true });
        for (const item of items) found.set(formatRef({ componentId, id: item.id }), item);
      }
      const others = await findAcross(workspace, its.filter((ref) => !found.has(formatRef(ref))));
      for (const [key, item] of others) found.set(key, item);
    } catch (error) {
      failures.set(componentId, error);
    }
  }
  return (ref) => {
    if (failures.has(ref.componentId)) throw failures.get(ref.componentId);
    return found.get(formatRef(ref));
  };
}
