import type { Component, Project } from "../../project/project.ts";
import { isFolder } from "../../system/files/files.ts";
import { capabilityReport } from "../../trackers/providers.ts";

export type ProjectSummary = ReturnType<typeof summarizeProject>;

/** A project as the `project` commands show it. The primary component's tracker is repeated at the top. */
export function summarizeProject({ id, name, root, config, worktreesRoot, components, primary }: Project) {
  return {
    id,
    name,
    projectRoot: root,
    repo: config.repo,
    worktreesRoot,
    vibeKanbanProjectId: config.kanban?.projectId ?? null,
    ...trackerKeys(primary),
    components: components.map(({ verification: _, publication: __, ...component }) => ({
      ...component,
      sourceRootExists: isFolder(component.sourceRoot),
      ...trackerKeys(component),
    })),
  };
}

function trackerKeys(
  { defaultTrackerId, workTrackers, workTracking }: Pick<
    Component,
    "defaultTrackerId" | "workTrackers" | "workTracking"
  >,
) {
  const report = workTracking && capabilityReport(workTracking);
  return {
    defaultTrackerId,
    workTrackers,
    workTracking,
    workTrackingCapabilities: report?.capabilities ?? null,
    workTrackingCapabilityReport: report,
  };
}
