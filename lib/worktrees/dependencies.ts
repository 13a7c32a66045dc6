import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { componentOf, type Project } from "../project/project.ts";
import type { Capability } from "../project/schemas/plugins.ts";
import { NexusError } from "../system/errors.ts";
import { draftBeside, exists, isFolder, makeFolder } from "../system/files.ts";
import type { Host } from "../system/host.ts";
import { makeLink } from "../system/links.ts";
import { confine, isInside, realPath } from "../system/paths.ts";
import { rename } from "../system/rename.ts";
import { copyTree, deleteTree, entryAt } from "../system/trees.ts";
import type { Source } from "./source.ts";

/** Whom a worktree is for, which decides the plugin capabilities that apply. */
export interface Audience {
  componentId: string;
  agent?: string;
}

type Targeted = Extract<Capability, { kind: "dependency_projection" | `worker_${string}` }>;

/** The capabilities of one kind that apply, by plugin id and then id. An unknown agent matches all. */
export function capabilitiesFor<Kind extends Targeted["kind"]>(
  { config }: Project,
  kind: Kind,
  { componentId, agent }: Audience,
): (Extract<Targeted, { kind: Kind }> & { pluginId: string })[] {
  const allows = (list: string[] | undefined, value?: string) => !list?.length || !value || list.includes(value);
  const byId = (a: { id: string }, b: { id: string }) => a.id < b.id ? -1 : 1;
  return config.plugins.filter(({ enabled }) => enabled).sort(byId).flatMap((plugin) =>
    plugin.capabilities.filter((each): each is Extract<Targeted, { kind: Kind }> => each.kind === kind)
      .filter((each) => allows(each.targetComponents, componentId) && allows(each.targetAgents, agent))
      .sort(byId).map((each) => ({ ...each, pluginId: plugin.id }))
  );
}

export interface Dependency {
  source: string;
  target: string;
  sourcePath: string;
  required: boolean;
  mode: "link" | "clone";
  /** These three are set for a plugin's projection. */
  id?: string;
  pluginId?: string;
  sourceControl?: "support" | "source";
}

export interface PlacedDependency extends Dependency {
  targetPath: string;
  status: "linked" | "cloned" | "present" | "skipped";
}

export function dependenciesOf(
  project: Project,
  owner: Pick<Source, "id" | "sourceRoot">,
  agent?: string,
): Dependency[] {
  const within = (root: string, path: string) => resolve(root, path.replaceAll("\\", "/"));
  const projections = capabilitiesFor(project, "dependency_projection", { componentId: owner.id, agent });
  return [
    ...project.automation.setup.dependencyLinks.map((link) => ({
      ...link,
      sourcePath: within(owner.sourceRoot, link.source),
    })),
    ...projections.map(({ id, pluginId, source, target, required, mode, sourceControl, sourceComponentId }) => {
      const { sourceRoot } = sourceComponentId ? componentOf(project, sourceComponentId) : owner;
      return { id, pluginId, source, target, required, mode, sourceControl, sourcePath: within(sourceRoot, source) };
    }),
  ];
}

/** The error for the first required dependency that is not there. */
export function missingDependency(dependencies: Dependency[]): NexusError | undefined {
  const missing = dependencies.find(({ required, sourcePath }) => required && !exists(sourcePath));
  return missing && new NexusError(
    "dependency_missing",
    `Worktrees require ${missing.sourcePath}, which does not exist.`,
    'Install it there, or give that dependency "required": false.',
  );
}

export async function placeDependency(
  host: Host,
  source: Source,
  worktreePath: string,
  dependency: Dependency,
): Promise<PlacedDependency> {
  const { sourcePath, target, mode } = dependency;
  const targetPath = resolve(worktreePath, source.subfolder, target.replaceAll("\\", "/"));
  const placed = (status: PlacedDependency["status"]) => ({ ...dependency, targetPath, status });
  const isShared = !isInside(worktreePath, targetPath);
  if (!isShared && entryAt(targetPath)) return placed("present");
  confine(isShared ? source.worktreesRoot : worktreePath, dirname(targetPath), `The dependency target ${target}`);
  if (entryAt(targetPath)) return placed("present");
  if (!exists(sourcePath)) return placed("skipped");

  makeFolder(dirname(targetPath));
  // Half a copy would pass for a whole one, and another prepare may be after the same shared target.
  const draft = draftBeside(targetPath);
  try {
    if (mode === "clone") await copyTree(host, realPath(sourcePath), draft);
    else makeLink(host.platform, sourcePath, draft);
    if (entryAt(targetPath)) return placed("present");
    rename(draft, targetPath);
  } finally {
    deleteTree(draft);
  }
  if (source.top && isFolder(sourcePath)) warnOfLinksBack(host, source.top, dependency);
  return placed(mode === "clone" ? "cloned" : "linked");
}

/** Package managers put their links to a workspace's own packages at these depths. */
const LINK_DEPTH = 2;

function warnOfLinksBack(host: Host, top: string, { source, sourcePath, mode }: Dependency): void {
  const folder = realPath(sourcePath);
  const leadsBack = (link: string) => {
    const text = Deno.readLinkSync(link);
    const goal = resolve(dirname(link), text);
    // In a copy, a relative link finds the worktree's own code.
    return (mode === "link" || isAbsolute(text)) && isInside(top, goal) && !isInside(folder, goal);
  };
  const link = linksIn(folder, LINK_DEPTH).find(leadsBack);
  if (!link) return;
  host.warn(
    `${join(source, relative(folder, link))} links back into ${top}, so the worktree will use that checkout's code ` +
      `there and not its own. ${mode === "link" ? 'Give the dependency "mode": "clone".' : "Make that link relative."}`,
  );
}

function* linksIn(folder: string, depth: number): Generator<string> {
  for (const { name, isSymlink, isDirectory } of Deno.readDirSync(folder)) {
    if (isSymlink) yield join(folder, name);
    else if (isDirectory && depth > 1) yield* linksIn(join(folder, name), depth - 1);
  }
}
