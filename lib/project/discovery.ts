import { basename, dirname, join, relative, resolve } from "node:path";
import { enclosingCheckout, mainCheckoutOf } from "../git/git.ts";
import { NexusError } from "../system/errors.ts";
import { exists, isFolder } from "../system/files/files.ts";
import { ancestors, realPath } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import { isRecord, readJson } from "../system/text/json.ts";
import { describeUnknownKey } from "../system/text/schema.ts";
import { CONFIG_FILE, loadProject, type Project, SUPPORT_FOLDER } from "./project.ts";

/** Which project is meant. With neither key, the environment and then the working directory decide. */
export interface ProjectLocation {
  /** A folder in the project, or the id under which it is registered. */
  projectRoot?: string;
  homePath?: string;
}

/** Finds and loads the project, and warns of unknown keys in its config. */
export async function findProject(host: Host, location: ProjectLocation = {}): Promise<Project> {
  const project = await loadProject(host, await findProjectRoot(host, location), { cached: true });
  for (const key of project.unknownKeys) host.warn(`${project.configPath}: ${describeUnknownKey(key)}`);
  return project;
}

export async function findProjectRoot(host: Host, { projectRoot, homePath }: ProjectLocation): Promise<string> {
  const named = projectRoot ?? (host.env.DEV_NEXUS_PROJECT_ROOT || undefined);
  const path = resolve(host.cwd, named ?? ".");
  const folder = basename(path) === CONFIG_FILE ? dirname(path) : path;
  // An id wins over a folder of the same name, unless that folder is itself a project.
  if (named && /^(?!\.+$)[^/\\]+$/.test(named) && (homePath || !holdsConfig(folder))) {
    const { loadHome } = await import("./home.ts");
    const registered = (await loadHome(host, homePath)).config.projects.find(({ id }) => id === named);
    if (registered && holdsConfig(registered.projectRoot)) return realPath(registered.projectRoot);
    if (registered) {
      throw new NexusError(
        "project_moved",
        `The project ${named} is registered at ${registered.projectRoot}, where there is no ${CONFIG_FILE}.`,
        "If it has moved, run dev-nexus init in its new place.",
      );
    }
  }
  const root = isFolder(folder) && await rootAbove(realPath(folder));
  if (root) return root;
  const source = projectRoot === undefined && named ? " (from DEV_NEXUS_PROJECT_ROOT)" : "";
  throw new NexusError(
    "project_not_found",
    isFolder(folder)
      ? `There is no ${CONFIG_FILE} in ${folder}${source} or above it.`
      : `${named}${source} is neither a folder nor the id of a registered project.`,
    "Run `dev-nexus init` in a repository to make it a project, or name one of `dev-nexus project list`.",
  );
}

function holdsConfig(folder: string): boolean {
  return exists(join(folder, CONFIG_FILE));
}

/** A worktree may hold a copy of the config, but it belongs to the project that it was made from. */
async function rootAbove(start: string): Promise<string | undefined> {
  const checkout = enclosingCheckout(start);
  if (checkout?.isLinkedWorktree) {
    const owner = await ownerOfWorktree(checkout.top);
    if (owner) return owner;
    const main = mainCheckoutOf(checkout);
    const twin = main && [...ancestors(join(main, relative(checkout.top, start)))].find(holdsConfig);
    if (twin) return twin;
  }
  const owner = checkout && !exists(checkout.commonDir) && await ownerOfBrokenWorktree(checkout.top);
  return owner || [...ancestors(start)].find(holdsConfig);
}

/** A worktree whose repository has moved must not be taken for a project of its own. */
async function ownerOfBrokenWorktree(top: string): Promise<string | undefined> {
  const owner = await ownerOfWorktree(top);
  if (owner || !exists(join(top, SUPPORT_FOLDER, "context", "context.json"))) return owner;
  throw new NexusError(
    "project_moved",
    `${top} is a worktree of a project that has been moved or deleted.`,
    "If it has moved, run dev-nexus worktree list in its new place, which repairs the worktrees.",
  );
}

async function ownerOfWorktree(top: string): Promise<string | undefined> {
  const contextFile = join(top, SUPPORT_FOLDER, "context", "context.json");
  const context = await readJson(contextFile, LIMITS.configBytes).catch(() => undefined);
  const root = isRecord(context) && context.projectRoot;
  return typeof root === "string" && holdsConfig(root) ? realPath(root) : undefined;
}
