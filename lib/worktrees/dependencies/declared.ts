import { resolve } from "node:path";
import { builtinRecipeFor } from "../../project/plugins/builtin/all.ts";
import { componentOf, type Project } from "../../project/project.ts";
import type { Capability } from "../../project/schemas/plugins.ts";
import type { Recipe } from "../../project/schemas/recipe.ts";
import { NexusError } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import type { Source } from "../source.ts";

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
  recipe: Recipe;
  /** These three are set for a plugin's projection. */
  id?: string;
  pluginId?: string;
  sourceControl?: "support" | "source";
}

export interface PlacedDependency extends Omit<Dependency, "recipe"> {
  targetPath: string;
  status: "linked" | "cloned" | "installed" | "present" | "skipped";
  /** Where it came from just now: the user's checkout, the cache, another worktree, or an install. */
  from: "checkout" | "cache" | "worktree" | "install" | null;
  /** Each folder and file that belongs to it, from the top of the worktree. */
  paths: string[];
  /** The lock file that it does not match. Set if no matching dependencies were available. */
  outdatedFor: string | null;
}

export function dependenciesOf(
  project: Project,
  owner: Pick<Source, "id" | "sourceRoot">,
  agent?: string,
): Dependency[] {
  const within = (root: string, path: string) => resolve(root, path.replaceAll("\\", "/"));
  const projections = capabilitiesFor(project, "dependency_projection", { componentId: owner.id, agent });
  const declared: (Omit<Dependency, "recipe"> & { recipe?: Recipe })[] = [
    ...project.automation.setup.dependencyLinks.map((link) => ({
      ...link,
      sourcePath: within(owner.sourceRoot, link.source),
    })),
    ...projections.map((projection) => {
      const { id, pluginId, source, target, required, mode, recipe, sourceControl, sourceComponentId } = projection;
      const { sourceRoot } = sourceComponentId ? componentOf(project, sourceComponentId) : owner;
      const sourcePath = within(sourceRoot, source);
      return { id, pluginId, source, target, required, mode, recipe, sourceControl, sourcePath };
    }),
  ];
  return declared.map((each) => ({ ...each, recipe: { ...builtinRecipeFor(each.sourcePath), ...each.recipe } }));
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

export const INSTALL_HINT =
  "To have dependencies installed from the lock file, set automation.safety.allowDependencyInstall: " +
  "dev-nexus init --allow-install";
