import type { Workspace } from "../project/workspace.ts";
import { componentsWithItems } from "../store/items/items.ts";
import { localComponentIds } from "../trackers/local.ts";

/** Items are stored under their component's id, so after that is changed in the config they seem to be lost. */
export async function strayItems({ project, store }: Workspace): Promise<{ summary: string; fix: string } | null> {
  const stored = await componentsWithItems(store);
  const strays = stored.filter((id) => !project.components.some((each) => each.id === id));
  // If no local component is empty, the missing component was removed and not renamed.
  if (strays.length === 0 || localComponentIds(project).every((id) => stored.includes(id))) return null;
  return {
    summary: `The store holds work items of ${strays.join(" and ")}, which the config no longer has as a component.`,
    fix: "To bring them along, put that id back, run work-item export, change the id, and run work-item import.",
  };
}
