import { changedFiles } from "../git/diffs.ts";
import { boundaryOf, reachable, readGraph } from "../git/graph.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef } from "../store/records.ts";
import { findRun } from "../store/runs/runs.ts";
import { type Landing, landingsOfItems } from "../store/work/landings.ts";
import { pendingReviews } from "../store/work/reviews.ts";
import { checkoutName, type LandingFacts } from "../worktrees/merge/record-landing.ts";
import { listWorktreeRecords } from "../worktrees/records.ts";
import { readTarget } from "../worktrees/target.ts";
import { sourceOrNull } from "../worktrees/work-branch/targets.ts";

type Earlier = Omit<LandingFacts, "baseCommit" | "targetBranch"> & Pick<Landing, "landedAt">;

/** Landings for the branches that the first release left waiting, which it did not record as such. None is stored. */
export async function earlierBranches(workspace: Workspace): Promise<Landing[]> {
  const found = await candidates(workspace);
  const landings: Landing[] = [];
  for (const group of Map.groupBy(found, ({ scope, componentId }) => `${scope}:${componentId}`).values()) {
    const source = sourceOrNull(workspace, group[0]);
    const target = source && await readTarget(workspace.host, source);
    if (!target) continue;
    const graph = await readGraph(source.git, group.map(({ commit }) => commit), target.landedOn);
    const waiting = group.filter(({ commit }) => graph.has(commit)).map((each) => {
      const own = reachable(graph, [each.commit]);
      const commitIds = [...graph.keys()].filter((id) => own.has(id));
      return { ...each, commitIds, baseCommit: boundaryOf(graph, [each.commit])[0] };
    }).filter(({ baseCommit }) => baseCommit);
    const files = await changedFiles(source.git, waiting);
    landings.push(...waiting.map((each, index) => ({
      id: `${each.componentId}:${each.commit}`,
      targetBranch: target.branch,
      runId: null,
      verification: [],
      checkout: checkoutName(workspace),
      defaultCommit: null,
      ...each,
      files: files[index],
    })));
  }
  return landings;
}

async function candidates(workspace: Workspace): Promise<Earlier[]> {
  const { project, store } = workspace;
  const reviews = await pendingReviews.list(store);
  const worktrees = project.automation.mode !== "run_once"
    ? []
    : (await listWorktreeRecords(workspace)).filter(({ runId, workItem }) => runId && workItem);
  const recorded = await landingsOfItems(store, [...reviews, ...worktrees.map(({ workItem }) => workItem!)]);
  const found = reviews.filter((review) => !recorded.has(formatRef(review))).map((review): Earlier => ({
    kind: "handoff",
    scope: review.scope,
    componentId: review.scope === "project" ? project.id : review.componentId,
    workItem: { componentId: review.componentId, id: review.id, title: null },
    branch: review.branch,
    commit: review.headCommit,
    landedAt: review.since,
  }));
  for (const { scope, componentId, workItem, branchName: branch, runId } of worktrees) {
    const run = !recorded.has(formatRef(workItem!)) && (await findRun(store, runId!))?.run;
    const commit = run && run.status === "completed" && run.branchName === branch && run.commitIds.at(-1);
    if (!commit) continue;
    found.push({ kind: "executor", scope, componentId, workItem, branch, commit, runId, landedAt: run.startedAt });
  }
  return found;
}
