import { commonDirAt, isRepository } from "../../git/git.ts";
import { branchesInFiles } from "../../git/refs.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Landing, landingsAtCommits, openLandings } from "../../store/work/landings.ts";
import { pendingReviews } from "../../store/work/reviews.ts";
import { WORK_BRANCH } from "../../worktrees/work-branch/name.ts";

/**
 * How many changes wait for a person. They are counted only under `review.maxPending`. Counting needs Git, so where
 * records and ref files prove that there are too few to hold back any run, the result is only an upper bound.
 */
export async function readPendingCount(workspace: Workspace): Promise<number> {
  const { review: { maxPending }, lock } = workspace.project.automation;
  if (maxPending === null) return 0;
  const bound = await upperBound(workspace);
  if (bound + lock.maxConcurrentRuns <= maxPending) return bound;
  return (await import("../../review/changes.ts")).countPending(workspace);
}

/** Infinity if there may be a change without a record: a commit made by hand, or a branch that an executor left. */
async function upperBound({ project, store }: Workspace): Promise<number> {
  const { root, components, config, automation } = project;
  const open = await openLandings(store);
  if (automation.mode === "run_once" || open.some(({ targetBranch }) => targetBranch !== WORK_BRANCH)) return Infinity;
  const isComponent = components.some(({ sourceRoot }) => sourceRoot === root);
  const owners = isComponent
    ? components
    : [...components, { sourceRoot: root, defaultBranch: config.repo.defaultBranch }];
  if (!owners.every((owner) => holdsOnly(open, owner))) return Infinity;
  // A decision on one of the same commits may have been undone.
  const atCommits = await landingsAtCommits(store, open.flatMap(({ commitIds }) => commitIds));
  return new Set([...open, ...atCommits].map(({ id }) => id)).size + (await pendingReviews.list(store)).length;
}

/** Whether each copy of the work branch is the default branch, with nothing but some of these merges on top. */
function holdsOnly(landings: Landing[], owner: Pick<Component, "sourceRoot" | "defaultBranch">): boolean {
  if (!isRepository(owner.sourceRoot)) return true;
  const branches = branchesInFiles(commonDirAt(owner.sourceRoot));
  if (!branches) return false;
  const merges = landings.filter(({ kind }) => kind === "merge");
  const baseOf = new Map(merges.map(({ commit, baseCommit }) => [commit, baseCommit]));
  return [...branches].filter(([ref]) => ref.endsWith(`/${WORK_BRANCH}`)).every(([, tip]) => {
    const chain = new Set([tip]);
    for (const commit of chain) chain.add(baseOf.get(commit) ?? commit);
    return !!owner.defaultBranch && chain.has(branches.get(`refs/heads/${owner.defaultBranch}`) ?? "");
  });
}
