import type { Workspace } from "../project/workspace.ts";
import type { Progress } from "../store/records.ts";
import { trackerOf } from "../trackers/providers.ts";

/** The items of all components whose status now differs from the one that they had at `time`. */
export async function statusChangesSince(workspace: Workspace, time: string): Promise<Progress["workItems"]> {
  const tracked = workspace.project.components.filter(({ workTracking }) => workTracking);
  const changes = await Promise.all(tracked.map(async (component) => {
    const items = await (await trackerOf(workspace, component)).changedSince(time);
    return items.map(({ id, title, status }) => ({ componentId: component.id, id, title, status }));
  }));
  return changes.flat();
}
