import { basename, dirname, join, resolve } from "node:path";
import { excludeFromGit, Git, withoutCredentials } from "../../git/git.ts";
import { loadHome, refuseKnownProject, type RegisteredProject, registerProject } from "../../project/home.ts";
import { CONFIG_FILE, loadProject, parseProject, type Project } from "../../project/project.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { exists, isFolder, makeFolder, removeIfPresent, writeFile } from "../../system/files/files.ts";
import { confine, realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { quoted, slug } from "../../system/text/text.ts";
import type { Extension } from "../scaffold/extensions.ts";
import { type Scaffold, scaffoldProject } from "../scaffold/scaffold.ts";

export interface NewProject {
  projectRoot: string;
  projectConfigPath: string;
  reference: RegisteredProject;
  scaffold: Scaffold;
  git: { operation: "init" | "clone" | "import"; remoteUrl: string | null; defaultBranch: string | null };
}

interface Request {
  homePath?: string;
  /** Where the project goes, if not under the home's `projectsRoot`. */
  root?: string;
  trackerProjectId?: string;
  extensions?: Extension[];
}

/** A name without Latin letters or digits still gets an id, and always the same one. */
export function projectIdOf(name: string): string {
  return slug(name) ||
    `project-${[...name].reduce((hash, each) => (hash * 31 + each.codePointAt(0)!) % 36 ** 6, 0).toString(36)}`;
}

export function referenceTo({ id, name, root, config }: Project): RegisteredProject {
  return { id, name, projectRoot: root, vibeKanbanProjectId: config.kanban?.projectId ?? undefined };
}

/** Writes a config that is known to load. */
export async function writeNewConfig(host: Host, root: string, config: object): Promise<Project> {
  const text = `${JSON.stringify(config, null, 2)}\n`;
  const project = await parseProject(host, root, text);
  writeFile(project.configPath, text);
  return project;
}

export function createProject(
  host: Host,
  name: string,
  request: Request & { from?: string; gitInit?: boolean },
): Promise<NewProject> {
  const { from, gitInit } = request;
  if (from && gitInit) throw usageError("--from and --git-init contradict each other.", "Give one.");
  return inNewRoot(host, name, request, async (root) => {
    if (!from) {
      return {
        operation: "init",
        sourceRoot: ".",
        remoteUrl: null,
        defaultBranch: await new Git(host, root).defaultBranch(),
      };
    }
    const clone = join(root, "git");
    await new Git(host, host.cwd).runOrThrow(["clone", "--quiet", "--", from, clone]);
    await excludeFromGit(root, [clone]);
    return {
      operation: "clone",
      sourceRoot: "git",
      remoteUrl: withoutCredentials(from),
      defaultBranch: await new Git(host, clone).defaultBranch(),
    };
  });
}

/** Makes a project for a repository, which is left untouched. One that is a project already is only registered. */
export async function importProject(
  host: Host,
  source: string,
  request: Request & { name?: string },
): Promise<NewProject> {
  const sourceRoot = realPath(resolve(host.cwd, source));
  if (!isFolder(sourceRoot)) {
    throw new NexusError("folder_not_found", `${sourceRoot} is not a folder.`, "Check the path.");
  }
  const git = new Git(host, sourceRoot);
  const facts = async () => ({
    operation: "import" as const,
    remoteUrl: await git.originUrl(),
    defaultBranch: await git.defaultBranch(),
  });
  if (exists(join(sourceRoot, CONFIG_FILE))) {
    const project = await loadProject(host, sourceRoot);
    refuseKnownProject(await loadHome(host, request.homePath), project.id, project.root);
    if (request.name ?? request.root) {
      host.warn(`${sourceRoot} is a project already, so it keeps its name and folder, and is only registered.`);
    }
    return finish(host, project, request, await facts());
  }
  if (await git.runOrNull(["rev-parse", "--is-inside-work-tree"]) !== "true") {
    throw new NexusError("not_a_repository", `${sourceRoot} is not a Git work tree.`, "Run git init there first.");
  }
  return inNewRoot(host, request.name ?? basename(sourceRoot), request, async () => ({ ...await facts(), sourceRoot }));
}

/** Makes the project's folder and repository, and takes them away again if anything fails. */
async function inNewRoot(
  host: Host,
  name: string,
  request: Request,
  source: (root: string) => Promise<NewProject["git"] & { sourceRoot: string }>,
): Promise<NewProject> {
  const home = await loadHome(host, request.homePath);
  const { projectsRoot } = home.config.paths;
  const id = projectIdOf(name);
  const root = realPath(
    request.root
      ? resolve(host.cwd, request.root)
      : confine(projectsRoot, join(projectsRoot, name), `The name ${quoted(name)}`),
  );
  refuseKnownProject(home, id, root);
  const existed = exists(root);
  if (existed && (!isFolder(root) || [...Deno.readDirSync(root)].length > 0)) {
    const hint = "Choose another folder. To make an existing repository a project, run `dev-nexus init` in it.";
    throw new NexusError("folder_not_empty", `${root} already exists and is not empty.`, hint);
  }
  makeFolder(dirname(root));
  if (!existed) Deno.mkdirSync(root);
  try {
    await new Git(host, root).runOrThrow(["init", "--quiet"]);
    const { sourceRoot, ...git } = await source(root);
    const origin = {
      kind: git.operation === "init" ? "local" : "git",
      remoteUrl: git.remoteUrl,
      defaultBranch: git.defaultBranch,
    };
    const project = await writeNewConfig(host, root, {
      version: 1,
      id,
      name,
      components: [{
        id: "primary",
        name,
        role: "primary",
        ...origin,
        sourceRoot,
        workTracking: { provider: "local" },
      }],
      kanban: request.trackerProjectId && { provider: "vibe-kanban", projectId: request.trackerProjectId },
    });
    return await finish(host, project, request, git);
  } catch (error) {
    removeIfPresent(root, { recursive: true });
    if (existed) makeFolder(root);
    throw error;
  }
}

async function finish(
  host: Host,
  project: Project,
  { homePath, extensions }: Request,
  git: NewProject["git"],
): Promise<NewProject> {
  const scaffold = await scaffoldProject(host, project, extensions);
  const reference = referenceTo(project);
  await registerProject(host, homePath, reference);
  return { projectRoot: project.root, projectConfigPath: project.configPath, reference, scaffold, git };
}
