import { Git, isRepository } from "../../git/git.ts";
import { branchHasLanded } from "../../git/landed.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { mapLimited } from "../../system/map-limited.ts";
import { readBranches, WORK_BRANCH } from "../target.ts";

/** Finished work that has collected on the agents' own branch, and waits for a person to merge it. */
export interface UnmergedWork {
  componentId: string;
  sourceRoot: string;
  branch: string;
  defaultBranch: string;
  commitCount: number;
}

const PARALLEL_GITS = 4;

/** One entry for each repository that has some. A repository that cannot be read is a warning. */
export async function unmergedWork({ host, project }: Workspace): Promise<UnmergedWork[]> {
  const collecting = project.components.filter(({ publication, sourceRoot }) =>
    publication.targetBranch === WORK_BRANCH && isRepository(sourceRoot)
  );
  const distinct = [...Map.groupBy(collecting, ({ sourceRoot }) => sourceRoot).values()].map(([first]) => first);
  const found = await mapLimited(
    distinct,
    PARALLEL_GITS,
    (component) =>
      unmergedIn(new Git(host, component.sourceRoot), component).catch((error) => {
        host.warn(`The branch ${WORK_BRANCH} of ${component.id} cannot be read: ${messageOf(error)}`);
        return null;
      }),
  );
  return found.filter((each) => each !== null);
}

async function unmergedIn(git: Git, component: Component): Promise<UnmergedWork | null> {
  const { id: componentId, sourceRoot, publication: { remote, push } } = component;
  const branches = await readBranches(git);
  const local = branches.get(`refs/heads/${WORK_BRANCH}`);
  // Where work is pushed, the remote's copy may also hold that of other machines.
  const pushed = push ? branches.get(`refs/remotes/${remote}/${WORK_BRANCH}`) : undefined;
  const isBehind = pushed && pushed !== local && (!local || await git.isAncestor(local, pushed));
  const [branch, tip] = isBehind ? [`${remote}/${WORK_BRANCH}`, pushed] : [WORK_BRANCH, local];
  const defaultBranch = tip && (component.defaultBranch ?? await git.defaultBranch());
  if (!tip || !defaultBranch) return null;
  const refs = [`refs/heads/${defaultBranch}`, `refs/remotes/${remote}/${defaultBranch}`];
  const bases = [...new Set(refs.flatMap((ref) => branches.get(ref) ?? []))];
  if (bases.length === 0 || bases.includes(tip)) return null;
  for (const base of bases) if (await branchHasLanded(git, tip, base)) return null;
  const commitCount = Number(await git.runOrThrow(["rev-list", "--count", "--no-merges", tip, "--not", ...bases]));
  return { componentId, sourceRoot, branch, defaultBranch, commitCount };
}
