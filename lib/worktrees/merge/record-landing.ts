import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { changedFiles } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { ItemRef } from "../../store/records.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import {
  deleteLanding,
  type Landing,
  type LandingDecision,
  landingsOfItems,
  landingsWithIds,
  saveLanding,
  unconfirmedLandings,
} from "../../store/work/landings.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { inMergeQueue, isMergeQueueBusy, type Source, sourceOf } from "../source.ts";
import { WORK_BRANCH } from "../target.ts";

type Given = "kind" | "scope" | "componentId" | "workItem" | "branch" | "targetBranch" | "baseCommit" | "commit";
export type LandingFacts = Pick<Landing, Given> & Partial<Landing>;

/** Tells this machine's copy of the project from the others that share its store. */
export function checkoutName({ host, project }: Workspace): string {
  return `${host.hostname()}:${project.root}`;
}

/** Only a store on a server can hold the records of another checkout. A laptop's name, or a project's path, may change. */
export function isThisCheckout(workspace: Workspace, name: string): boolean {
  return !leasesOf(workspace.store).spanHosts || name === checkoutName(workspace);
}

export function decided(workspace: Workspace, state: LandingDecision["state"]): LandingDecision {
  return { state, stage: "done", decidedAt: timestamp(workspace.host), checkout: checkoutName(workspace) };
}

/** Completes the facts from Git. Nothing is stored. */
export async function describeLanding(workspace: Workspace, git: Git, facts: LandingFacts): Promise<Landing> {
  const { baseCommit, commit } = facts;
  const [commitIds, [files]] = await Promise.all([
    facts.commitIds ?? git.linesOrThrow(["rev-list", "--reverse", "--topo-order", commit, `^${baseCommit}`]),
    changedFiles(git, [facts]),
  ]);
  return {
    id: crypto.randomUUID(),
    runId: enclosingRunId(workspace) ?? null,
    landedAt: timestamp(workspace.host),
    verification: [],
    checkout: checkoutName(workspace),
    defaultCommit: null,
    ...facts,
    commitIds,
    files,
  };
}

/** Stores a landing that has happened. It replaces the item's earlier work that still waits on a branch of its own. */
export function recordLanding(workspace: Workspace, { unconfirmed: _, ...landing }: Landing): Promise<void> {
  return workspace.store.transaction(async (store) => {
    const earlier = landing.workItem ? [...(await landingsOfItems(store, [landing.workItem])).values()].flat() : [];
    const waiting = earlier.filter(({ id, kind, decision, componentId }) =>
      id !== landing.id && kind !== "merge" && !decision && componentId === landing.componentId
    );
    const isRepeat = ({ kind, commit, branch, runId, sentBackAt }: Landing) =>
      kind === landing.kind && commit === landing.commit && branch === landing.branch && !sentBackAt &&
      (runId === landing.runId || landing.runId === null);
    if (waiting.some(isRepeat)) return;
    for (const each of waiting) await saveLanding(store, { ...each, decision: decided(workspace, "replaced") });
    const rounds = waiting.reduce((sum, each) => sum + (each.rounds ?? 0), 0);
    await saveLanding(store, rounds > 0 ? { ...landing, rounds } : landing);
  });
}

/** Whether `branch` has or had the commit, here or as last seen on the remote. */
export async function reachedBranch({ git, publication }: Source, commit: string, branch: string): Promise<boolean> {
  const ref = `refs/heads/${branch}`;
  return await git.isAncestor(commit, ref) ||
    await git.isAncestor(commit, `refs/remotes/${publication.remote}/${branch}`) ||
    !!(await git.runOrNull(["rev-list", "--walk-reflogs", ref, "--"]))?.includes(commit);
}

/**
 * Confirms or deletes the records of merges that were killed, as Git shows. It costs one query if there are none.
 * `queued` is the repository whose merge queue the caller holds.
 */
export async function confirmLandings(workspace: Workspace, queued?: Source): Promise<void> {
  const { host, store } = workspace;
  for (const { id, ...found } of await unconfirmedLandings(store)) {
    try {
      const source = sourceOf(workspace, found);
      const settle = async (isOver: boolean) => {
        const [landing] = await landingsWithIds(store, [id]);
        if (!landing?.unconfirmed) return;
        if (await reachedBranch(source, landing.commit, landing.targetBranch)) await recordLanding(workspace, landing);
        else if (isOver && isThisCheckout(workspace, landing.checkout)) await deleteLanding(store, id);
      };
      if (source.commonDir === queued?.commonDir) await settle(true);
      else if (queued || isMergeQueueBusy(source.commonDir)) await settle(false);
      else await inMergeQueue(source.commonDir, new AbortController().signal, () => settle(true));
    } catch (error) {
      host.warn(`Could not tell whether a merge into ${found.targetBranch} was finished: ${messageOf(error)}`);
    }
  }
}

/** For work that a forge has merged, perhaps with edits that keep Git from recognising it. */
export async function acceptHandoffs(workspace: Workspace, item: ItemRef): Promise<void> {
  for (const landing of [...(await landingsOfItems(workspace.store, [item])).values()].flat()) {
    if (landing.kind !== "handoff" || landing.decision || landing.targetBranch === WORK_BRANCH) continue;
    await saveLanding(workspace.store, { ...landing, decision: decided(workspace, "accepted") });
  }
}

/** The item's work that was sent back and waits on a branch of its own, which the next agent is to add to. */
export async function sentBackBranch({ store }: Workspace, item: ItemRef): Promise<Landing | undefined> {
  return [...(await landingsOfItems(store, [item])).values()].flat()
    .findLast(({ kind, sentBackAt, decision }) => kind !== "merge" && sentBackAt && !decision);
}
