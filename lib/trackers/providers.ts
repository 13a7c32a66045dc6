import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { NexusError } from "../system/errors.ts";
import { localTracker } from "./local.ts";
import type { Tracker } from "./tracker.ts";

export { type CapabilityReport, capabilityReport } from "./capabilities.ts";

/** Asynchronous, so that a provider's code is loaded only when a component uses it. */
export async function trackerOf(workspace: Workspace, component: Component): Promise<Tracker> {
  const { id, workTracking } = component;
  switch (workTracking?.provider) {
    case "local":
      return localTracker(workspace, id);
    case "github":
      return (await import("./github/tracker.ts")).githubTracker(workspace, component, workTracking);
    case "gitlab":
      return (await import("./gitlab/tracker.ts")).gitlabTracker(workspace, component, workTracking);
    case "jira":
      return (await import("./jira/tracker.ts")).jiraTracker(workspace, component, workTracking);
    case "vibe-kanban":
      throw vibeKanbanRefusal(id);
    default:
      throw new NexusError("no_tracker", `The component ${id} has no work tracker.`, localTrackerHint(id));
  }
}

export function vibeKanbanRefusal(componentId?: string): NexusError {
  const message = "DevNexus has no vibe-kanban tracker, because the Vibe Kanban service is shutting down.";
  return new NexusError("unsupported", message, localTrackerHint(componentId));
}

function localTrackerHint(componentId?: string): string {
  const flag = componentId ? ` --component ${componentId}` : "";
  return `Choose a tracker, such as: dev-nexus project tracker configure${flag} --provider local`;
}
