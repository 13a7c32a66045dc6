import { findAcross, locate } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, type ItemRef, type TrackedItem } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";

/**
 * Finds an item whose component may be left unsaid: the one local tracker that holds the id, else the primary.
 * `item` is missing if that tracker has no such item.
 */
export async function findItem(
  workspace: Workspace,
  { id, componentId }: { id: string; componentId?: string },
): Promise<{ ref: ItemRef; item?: TrackedItem }> {
  if (!componentId && !id.includes(":")) {
    const refs = workspace.project.components.filter(({ workTracking }) => workTracking?.provider === "local")
      .map((component) => ({ componentId: component.id, id }));
    const found = await findAcross(workspace, refs);
    const holders = refs.filter((ref) => found.has(formatRef(ref)));
    if (holders.length === 1) return { ref: holders[0], item: found.get(formatRef(holders[0])) };
    if (holders.length > 1) {
      const hint = `Name one: ${holders.map(formatRef).join(" or ")}.`;
      throw new NexusError("ambiguous_item", `Several components have an item ${id}.`, hint);
    }
  }
  const { ref, tracker } = await locate(workspace, { id, componentId });
  return { ref, item: (await tracker.find([ref.id])).get(ref.id) };
}
