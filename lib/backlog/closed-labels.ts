import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { isOutage } from "../store/store.ts";
import { NexusError } from "../system/errors.ts";
import { trackerOf } from "../trackers/providers.ts";

/** A forge closes an issue when its request is merged, and leaves our status label on it. So do people. */
export async function clearClosedLabels(workspace: Workspace, components: Component[]): Promise<void> {
  for (const component of components) {
    if (!["github", "gitlab"].includes(component.workTracking?.provider ?? "")) continue;
    try {
      await (await trackerOf(workspace, component)).clearClosedLabels?.();
    } catch (error) {
      if (!(error instanceof NexusError) || isOutage(error)) throw error;
      workspace.host.warn(`Closed items of ${component.id} keep their status labels: ${error.message} ${error.hint}`);
    }
  }
}
