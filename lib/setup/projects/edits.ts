import { resolve } from "node:path";
import { Git, isRepository, withoutCredentials } from "../../git/git.ts";
import { editHome } from "../../project/home.ts";
import { toPortable } from "../../project/portable-paths.ts";
import { componentOf, editProject, type Project } from "../../project/project.ts";
import type { ComponentConfig } from "../../project/schemas/project.ts";
import { NexusError } from "../../system/errors.ts";
import { isFolder } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import type { JsonEdit } from "../../system/text/json.ts";
import { scaffoldProject } from "../scaffold/scaffold.ts";

export interface NewComponent extends Pick<ComponentConfig, "id" | "name" | "role"> {
  sourceRoot?: string;
  remoteUrl?: string;
  defaultBranch?: string;
  dependsOn?: string[];
}

/** Adds a component with a local tracker. What is not given is read from its repository. */
export async function addComponent(host: Host, root: string, given: NewComponent): Promise<Project> {
  const { id, name, role = "dependency", dependsOn } = given;
  const isPortable = /^\w{2,}:/.test(given.sourceRoot ?? "");
  const folder = isPortable
    ? null
    : realPath(given.sourceRoot ? resolve(host.cwd, given.sourceRoot) : resolve(root, "components", id));
  const git = folder && isRepository(folder) ? new Git(host, folder) : null;
  const component = {
    id,
    name,
    kind: git || given.remoteUrl || isPortable ? "git" : "local",
    role,
    remoteUrl: (given.remoteUrl ? withoutCredentials(given.remoteUrl) : await git?.originUrl()) ?? undefined,
    defaultBranch: given.defaultBranch ?? await git?.defaultBranch() ?? undefined,
    sourceRoot: folder ? toPortable(host, root, folder) : given.sourceRoot,
    workTracking: { provider: "local" },
    relationships: dependsOn?.map((componentId) => ({ kind: "depends_on", componentId })),
  };

  const project = await editProject(host, root, ({ config, configPath, components, primary }) => {
    if (components.some((each) => each.id === id)) {
      const hint = `Choose another id, or change that component in ${configPath}.`;
      throw new NexusError("component_exists", `${config.name} already has a component ${id}.`, hint);
    }
    if (config.components) return [[["components", -1], component]];
    // A config without `components` implies one. Write it out, or the new list would drop it.
    const { sourceRoot = ".", ...repo } = config.repo;
    const implied = {
      id: primary.id,
      name: primary.name,
      role: "primary",
      ...repo,
      sourceRoot,
      workTracking: config.workTracking,
    };
    return [[["components"], [implied, component]]];
  });
  const { sourceRoot } = componentOf(project, id);
  if (!isFolder(sourceRoot)) {
    host.warn(`${sourceRoot} does not exist yet. No agent is launched until it does, or its sourceRoot is changed.`);
  }
  await scaffoldProject(host, project);
  return project;
}

/** Sets a component's tracker. For the primary one, it also sets the top-level `workTracking` and removes `kanban`. */
export async function configureTracker(
  host: Host,
  { root, componentId, homePath }: { root: string; componentId?: string; homePath?: string },
  workTracking: object,
): Promise<Project> {
  const project = await editProject(host, root, (project) => {
    const component = componentOf(project, componentId);
    const index = project.components.indexOf(component);
    const declared = project.config.components?.[index];
    const listed = declared?.workTrackers?.findIndex(({ id }) => id === component.defaultTrackerId) ?? -1;
    const edits: JsonEdit[] = [];
    if (declared) {
      edits.push([["components", index, ...listed < 0 ? [] : ["workTrackers", listed], "workTracking"], workTracking]);
    }
    if (component === project.primary) edits.push([["workTracking"], workTracking], [["kanban"], undefined]);
    return edits;
  });
  await mirrorKanbanLink(host, homePath, project);
  return project;
}

export async function linkKanban(
  host: Host,
  { root, homePath }: { root: string; homePath?: string },
  projectId: string,
): Promise<Project> {
  const project = await editProject(host, root, () => [[["kanban"], { provider: "vibe-kanban", projectId }]]);
  await mirrorKanbanLink(host, homePath, project);
  return project;
}

function mirrorKanbanLink(host: Host, homePath: string | undefined, { root, config }: Project): Promise<void> {
  const linked = config.kanban?.projectId ?? undefined;
  return editHome(host, homePath, ({ config: { projects } }) => {
    const index = projects.findIndex(({ projectRoot }) => realPath(projectRoot) === root);
    return index < 0 || projects[index].vibeKanbanProjectId === linked
      ? []
      : [[["projects", index, "vibeKanbanProjectId"], linked]];
  });
}
