import { isRepository } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { findRun } from "../../store/runs/runs.ts";
import {
  type Landing,
  landingsAtCommits,
  landingsOfItems,
  landingsOfRun,
  landingsWithoutRun,
} from "../../store/work/landings.ts";
import { commitKey, proofs, type UnprovedRun, unprovedRuns } from "../../store/work/proofs.ts";
import { isOutage } from "../../store/store.ts";
import { explain } from "../../system/errors.ts";
import { commandsOf } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { confirmLandings } from "../../worktrees/merge/record-landing.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { readTarget } from "../../worktrees/target.ts";
import { proveChange, type Step } from "./prove.ts";

/** A proof that cannot be run, as when an install fails, is tried by this many launchers. */
const MAX_FAILURES = 3;

function provedSources(workspace: Workspace): Source[] {
  return workspace.project.components
    .filter((each) => each.verification.prove && commandsOf(each).length > 0 && isRepository(each.sourceRoot))
    .map(({ id }) => sourceOf(workspace, { scope: "component", componentId: id }));
}

export async function listAsUnproved(workspace: Workspace, runId: string, startedAt: string): Promise<void> {
  const targets: Record<string, string> = {};
  for (const source of provedSources(workspace)) {
    const target = await readTarget(workspace.host, source).catch(() => null);
    if (target) targets[source.id] = target.commit;
  }
  await unprovedRuns.put(workspace.store, runId, { runId, startedAt, targets, failures: 0 });
}

/** Proves each change that the run added to. If that is interrupted or cannot be done, the run stays on the list. */
export async function proveWorkOf(workspace: Workspace, run: UnprovedRun, options: CommandOptions): Promise<void> {
  const { host, store } = workspace;
  await confirmLandings(workspace);
  const landings = await landingsDuring(workspace, run);
  let [hasFailed, isElsewhere] = [false, false];
  for (const source of provedSources(workspace)) {
    const its = landings.filter(({ componentId, scope }) =>
      scope === "component" ? componentId === source.id : source.sourceRoot === workspace.project.root
    );
    for (const steps of [...await changesIn(workspace, its), ...await unrecordedWork(workspace, source, run)]) {
      const { commit } = steps.at(-1)!;
      const componentId = its.find((each) => each.commit === commit)?.componentId ?? source.id;
      const key = commitKey(componentId, commit);
      if (await proofs.get(store, key)) continue;
      // With a shared store, the commit may be only on the machine that made it.
      if (!await source.git.commitAt(commit)) {
        isElsewhere = true;
        continue;
      }
      try {
        await proofs.put(store, key, { ...await proveChange(workspace, source, steps, options), componentId });
      } catch (error) {
        if (host.signal.aborted || isOutage(error) || explain(error).code === "interrupted") throw error;
        hasFailed = true;
        host.warn(`The proof of ${source.id} at ${commit.slice(0, 10)} could not be run: ${explain(error).message}`);
      }
    }
  }
  const failures = run.failures + Number(hasFailed);
  const staysListed = (hasFailed || isElsewhere) && failures < MAX_FAILURES;
  await (staysListed
    ? unprovedRuns.put(store, run.runId, { ...run, failures })
    : unprovedRuns.delete(store, run.runId));
}

/** A merge names its run only if it inherits the run's variables, which an adopting agent's commands may not. */
async function landingsDuring({ store }: Workspace, { runId, startedAt }: UnprovedRun): Promise<Landing[]> {
  const finishedAt = (await findRun(store, runId))?.run.finishedAt;
  const unnamed = (await landingsWithoutRun(store))
    .filter(({ landedAt }) => landedAt > startedAt && (!finishedAt || landedAt <= finishedAt));
  return [...await landingsOfRun(store, runId), ...unnamed].sort((a, b) => a.landedAt.localeCompare(b.landedAt))
    .filter(({ decision }) => !decision || decision.state === "accepted");
}

/** For each item, its landings over all attempts, and the merges of other items that the run made in between. */
async function changesIn({ store }: Workspace, landings: Landing[]): Promise<Step[][]> {
  const changes: Step[][] = [];
  for (const group of Map.groupBy(landings, ({ workItem, id }) => workItem?.id ?? id).values()) {
    const last = group.at(-1)!;
    const all = last.workItem ? [...(await landingsOfItems(store, [last.workItem])).values()].flat() : group;
    const own = all.slice(0, all.findIndex(({ id }) => id === last.id)).filter(({ componentId, kind, decision }) =>
      componentId === last.componentId && kind === "merge" && decision?.state === last.decision?.state
    );
    const others = landings.slice(0, landings.indexOf(last))
      .filter((each) => each.kind === "merge" && each.targetBranch === last.targetBranch && !group.includes(each));
    const earlier = [...own, ...others].sort((a, b) => a.landedAt.localeCompare(b.landedAt));
    changes.push([...earlier, last].map((each) => ({ ...each, isOwn: !others.includes(each) })));
  }
  return changes;
}

/** The commits that reached the work branch during the run without `worktree merge`, as one change. */
async function unrecordedWork(workspace: Workspace, source: Source, { targets }: UnprovedRun): Promise<Step[][]> {
  const { git } = source;
  const target = targets[source.id] && await readTarget(workspace.host, source);
  if (!target || !target.defaultCommit || target.commit === targets[source.id]) return [];
  const range = [target.commit, "--ignore-missing", `^${targets[source.id]}`, `^${target.defaultCommit}`];
  const commits = (await git.linesOrThrow(["rev-list", "--first-parent", "--parents", "--reverse", ...range]))
    .map((line) => line.split(" "));
  const recorded = new Set(
    (await landingsAtCommits(workspace.store, commits.map(([commit]) => commit)))
      .flatMap(({ commitIds, decision }) => [...commitIds, ...decision?.made?.commitIds ?? []]),
  );
  const steps: Step[] = [];
  for (const [commit, baseCommit, merged] of commits.filter(([commit, parent]) => parent && !recorded.has(commit))) {
    const isCatchUp = merged && await git.isAncestor(merged, target.defaultCommit);
    if (!isCatchUp) steps.push({ baseCommit, commit, isOwn: true });
  }
  return steps.length > 0 ? [steps] : [];
}
