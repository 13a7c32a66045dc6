import { join } from "node:path";
import { isRepository } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Landing } from "../../store/work/landings.ts";
import { NexusError } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import { type Source, sourceOf } from "../source.ts";
import { WORK_BRANCH } from "../target.ts";

/** One target branch of one repository. Components that are folders of that repository share it. */
export interface ReviewTarget {
  branch: string;
  /** There is at least one. */
  sources: Source[];
  /** Those that have no finished decision. */
  landings: Landing[];
}

/**
 * The work branches of the project, and the other branches that `landings` were meant for. `orphans` are the landings
 * whose repository is gone.
 */
export function reviewTargets(
  workspace: Workspace,
  landings: Landing[],
): { targets: ReviewTarget[]; orphans: Landing[] } {
  const { components, automation, root, id } = workspace.project;
  const targets = new Map<string, ReviewTarget>();
  const sources = new Map<string, Source | null>();
  function targetFor(owner: Pick<Landing, "scope" | "componentId">, branch: string): ReviewTarget | undefined {
    const name = `${owner.scope}:${owner.componentId}`;
    if (!sources.has(name)) sources.set(name, sourceOrNull(workspace, owner));
    const source = sources.get(name);
    if (!source) return;
    const key = `${source.commonDir}\n${branch}`;
    if (!targets.has(key)) targets.set(key, { branch, sources: [], landings: [] });
    const target = targets.get(key)!;
    if (!target.sources.includes(source)) target.sources.push(source);
    return target;
  }

  for (const { id, publication } of components) {
    if (publication.targetBranch === WORK_BRANCH) targetFor({ scope: "component", componentId: id }, WORK_BRANCH);
  }
  const isComponentToo = [...sources.values()].some((source) => source?.top === root);
  const hasOwnRepository = !isComponentToo && exists(join(root, ".git")) && isRepository(root);
  if (automation.publication.targetBranch === WORK_BRANCH && hasOwnRepository) {
    targetFor({ scope: "project", componentId: id }, WORK_BRANCH);
  }
  const orphans = landings.filter((landing) => !targetFor(landing, landing.targetBranch)?.landings.push(landing));
  return { targets: [...targets.values()], orphans };
}

export function sourceOrNull(workspace: Workspace, owner: Pick<Landing, "scope" | "componentId">): Source | null {
  try {
    return sourceOf(workspace, owner);
  } catch (error) {
    if (error instanceof NexusError) return null;
    throw error;
  }
}
