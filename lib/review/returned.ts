import { pathsOf } from "../git/diffs.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Landing, landingsOfItems } from "../store/work/landings.ts";
import type { Source } from "../worktrees/source.ts";
import { readTarget, WORK_BRANCH } from "../worktrees/target.ts";
import { standingRejections } from "../worktrees/work-branch/rejected.ts";
import { type BranchState, waitsOnTarget } from "../worktrees/work-branch/state.ts";
import { reviewTargets } from "../worktrees/work-branch/targets.ts";
import { idOf } from "./read.ts";

/** A rejected landing whose content plain Git has put on the default branch or the work branch. */
export interface Returned {
  landing: Landing;
  source: Source;
  branch: string;
  /** The undecided changes that brought it to the work branch. One may be the rejected change itself. */
  carrierIds: string[];
}

/** The rejections that still count. Whoever has an item done again in the same files may get the same content. */
export async function unwantedLandings(workspace: Workspace): Promise<Landing[]> {
  const rejected = await standingRejections(workspace);
  const ofItems = await landingsOfItems(workspace.store, rejected.flatMap(({ workItem }) => workItem ?? []));
  return rejected.filter((landing) =>
    !ofItems.get(idOf(landing))?.some(({ landedAt, decision, files }) =>
      landedAt > landing.landedAt && decision?.state !== "rejected" && decision?.state !== "replaced" &&
      pathsOf(files).some((path) => pathsOf(landing.files).includes(path))
    )
  );
}

/** It only reads. All the rejections of a branch are looked for together. */
export async function findReturned(workspace: Workspace, branches: BranchState[]): Promise<Returned[]> {
  const { host } = workspace;
  const found: Returned[] = [];
  for (
    const { sources: [source], branch, landings } of reviewTargets(workspace, await unwantedLandings(workspace)).targets
  ) {
    if (landings.length === 0) continue;
    const { findBrought, findHeld } = await import("../git/held.ts");
    const { idsOf, touchesAny } = await import("./decisions/dependents.ts");
    const { git, commonDir } = source;
    const on = branches.find((each) => each.source.commonDir === commonDir && each.branch === branch);
    const { defaultBranch, defaultCommit } = on ?? await readTarget(host, source) ?? {};
    if (!defaultBranch || !defaultCommit) continue;
    const onDefault = await findHeld(host, git, landings, defaultCommit);
    found.push(...onDefault.map((landing) => ({ landing, source, branch: defaultBranch, carrierIds: [] })));
    if (branch !== WORK_BRANCH || !on?.commit || !on.graph.has(on.commit)) continue;

    // What the work branch only has from the default branch goes when it next catches up.
    const baseCommit = on.droppedDefault ?? await git.runOrNull(["merge-base", on.commit, defaultCommit]);
    // This machine may not have fetched the revert that another one made.
    const isUnfetched = ({ id }: Landing) =>
      on.parts.some(({ landing: { decision, ...landing }, place }) =>
        landing.id === id && place === "target" && decision?.made && !on.graph.has(decision.made.commit)
      );
    const rest = landings.filter((each) => !onDefault.includes(each) && !isUnfetched(each));
    for (
      const landing of await findBrought(host, git, rest, {
        baseCommit: baseCommit ?? defaultCommit,
        commit: on.commit,
      })
    ) {
      const carriers = [];
      for (const part of on.parts.filter((each) => waitsOnTarget(each) && touchesAny(each, pathsOf(landing.files)))) {
        if ((await findBrought(host, git, [landing], part.landing)).length > 0) carriers.push(part);
      }
      found.push({ landing, source, branch, carrierIds: idsOf(carriers) });
    }
  }
  return found;
}
