import type * as z from "zod";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import type { NewProject } from "../../lib/setup/projects/new-project.ts";
import type { ProjectSummary } from "../../lib/setup/projects/summary.ts";

export function trackerProjectId<Schema extends z.ZodType>(schema: Schema): Schema {
  return field(schema, "The id of a Vibe Kanban project, which is only stored", { value: "ID" });
}

export function newProjectLines({ reference: { id, projectRoot } }: NewProject, style: Style): Text {
  return [
    `The project ${style.bold(id)} is in ${projectRoot}`,
    style.next('work-item create --title "…"', "status"),
  ];
}

export function projectLines({ project }: { project: ProjectSummary }, style: Style): Text {
  return [
    `${style.bold(project.name)} (${project.id})  ${style.dim(project.projectRoot)}`,
    project.vibeKanbanProjectId && `Linked to the Vibe Kanban project ${project.vibeKanbanProjectId}`,
    "",
    style.table(
      ["COMPONENT", "ROLE", "TRACKER", "BRANCH", "SOURCE"],
      project.components.map(({ id, role, workTracking, defaultBranch, sourceRoot, sourceRootExists }) => [
        id,
        role,
        workTracking?.provider ?? "none",
        defaultBranch,
        sourceRootExists ? sourceRoot : `${style.red("missing:")} ${sourceRoot}`,
      ]),
    ),
  ];
}
