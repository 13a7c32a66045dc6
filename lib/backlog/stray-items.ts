import type { Workspace } from "../project/workspace.ts";
import { localComponentIds } from "../trackers/local.ts";

/** Items are stored under their component's id, so after that is changed in the config they seem to be lost. */
export async function strayItems({ project, store }: Workspace): Promise<{ summary: string; fix: string } | null> {
  // One seek for each component, where DISTINCT would read every item.
  const sql = "SELECT component FROM items WHERE project = ? AND component > ? ORDER BY component LIMIT 1";
  const stored: string[] = [];
  while (true) {
    const [row] = await store.all<{ component: string }>(sql, store.project, stored.at(-1) ?? "");
    if (!row) break;
    stored.push(row.component);
  }
  const strays = stored.filter((id) => !project.components.some((each) => each.id === id));
  // With no empty component to take its place, one that is gone was removed and not renamed.
  if (strays.length === 0 || localComponentIds(project).every((id) => stored.includes(id))) return null;
  return {
    summary: `The store holds work items of ${strays.join(" and ")}, which the config no longer has as a component.`,
    fix: "To bring them along, put that id back, run work-item export, change the id, and run work-item import.",
  };
}
