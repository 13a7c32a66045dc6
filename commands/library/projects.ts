import { call, type CallOptions } from "../../lib/api/call.ts";
import type { InputOf } from "../../lib/command/declaration.ts";
import { findProject } from "../../lib/project/discovery.ts";
import * as setup from "../../lib/setup/projects/new-project.ts";
import { type ProjectSummary, summarizeProject } from "../../lib/setup/projects/summary.ts";
import { type Extension, runHooks } from "../../lib/setup/scaffold/extensions.ts";
import { type Scaffold, scaffoldProject as scaffold } from "../../lib/setup/scaffold/scaffold.ts";
import create from "../project/create.ts";
import importCommand from "../project/import.ts";
import status from "../project/status.ts";
import link from "../project/tracker/link.ts";

export interface ProjectOptions extends CallOptions {
  /** Their hooks run in this order. */
  extensions?: Extension[];
}

type CreateInput = InputOf<typeof create>;

export interface NewProjectOptions extends Omit<ProjectOptions, "projectRoot">, Pick<CreateInput, "trackerProjectId"> {
  /** The project's folder, if not under the home's `projectsRoot`. */
  root?: CreateInput["root"];
}

export interface ProjectStatus {
  project: ProjectSummary;
  /** What each extension's hook returned, by its id. */
  extensions: Record<string, unknown>;
}

/** Makes a project, empty or around a clone of `from`. Runs the hooks `projectSkills` and `installProjectFiles`. */
export function createProject(
  { extensions, ...options }: NewProjectOptions & CreateInput,
): Promise<setup.NewProject> {
  const run: typeof create.run = ({ name, ...request }, { host }) =>
    setup.createProject(host, name, { ...request, extensions });
  return call({ ...create, run }, options);
}

/** Makes a project beside the repository `source`, or registers one. Runs the same hooks as {@link createProject}. */
export function importProject(
  { extensions, ...options }: NewProjectOptions & InputOf<typeof importCommand>,
): Promise<setup.NewProject> {
  const run: typeof importCommand.run = ({ source, ...request }, { host }) =>
    setup.importProject(host, source, { ...request, extensions });
  return call({ ...importCommand, run }, options);
}

/** Restores an existing project's generated files. Runs the same hooks as {@link createProject}. */
export function scaffoldProject({ extensions, ...options }: ProjectOptions = {}): Promise<{ scaffold: Scaffold }> {
  return call({
    ...status,
    render: () => null,
    failed: undefined,
    run: async (location, { host }) => ({
      scaffold: await scaffold(host, await findProject(host, location), extensions),
    }),
  }, options);
}

/** A project's components and trackers. Runs the hook `projectStatus`. */
export function getProjectStatus({ extensions = [], ...options }: ProjectOptions = {}): Promise<ProjectStatus> {
  return call<ProjectStatus>({
    ...status,
    async run(location, { host }) {
      const project = await findProject(host, location);
      return { project: summarizeProject(project), extensions: await runHooks(extensions, "projectStatus", project) };
    },
  }, options);
}

/** Stores the id of a Vibe Kanban project with the project. Runs the hook `linkProjectTracker`. */
export function linkProjectTracker(
  { extensions = [], ...options }: ProjectOptions & InputOf<typeof link>,
): Promise<ProjectStatus & { vibeKanbanProjectId: string }> {
  return call<ProjectStatus & { vibeKanbanProjectId: string }>({
    ...link,
    async run(input, context) {
      const { project: summary } = await link.run(input, context);
      const project = await findProject(context.host, { projectRoot: summary.projectRoot });
      const { trackerProjectId } = options;
      const answers = await runHooks(extensions, "linkProjectTracker", project, { trackerProjectId });
      return { vibeKanbanProjectId: trackerProjectId, project: summary, extensions: answers };
    },
  }, options);
}
