import type { Project } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef, type TrackedItem } from "../../store/records.ts";
import { isOutage } from "../../store/store.ts";
import { type UnlandedRecord, unlandedRecords, type WaitingWork } from "../../store/work/unlanded.ts";
import { type WorktreeRecord, worktreeRecords } from "../../store/work/worktrees.ts";
import { messageOf } from "../../system/errors.ts";
import { mapLimited } from "../../system/map-limited.ts";
import { findAcross } from "../item-address.ts";
import { enclosingRunId } from "../runs/holders.ts";
import { describeWaiting, isEmpty, isForItems, waitingIn, withoutMerged, worktreesOfItems } from "./item-worktrees.ts";

/** Work in the worktree of an item that is done, which never reached the target branch. */
export interface UnlandedWork extends WaitingWork {
  componentId: string;
  workItemId: string;
  title: string;
  worktreeName: string;
  worktreePath: string;
  branchName: string | null;
  /** The run that last prepared the worktree. */
  runId: string | null;
  /** False if the worktree was removed, or is on another host. The work is then as it was last seen. */
  isHere: boolean;
  summary: string;
  /** How to land it. */
  remedy: string;
}

const PARALLEL_GITS = 4;

/** Executor mode leaves each item's work on a branch by design. */
function isExecutorMode({ automation }: Project): boolean {
  return automation.enabled && automation.mode === "run_once";
}

interface Candidate {
  worktree: WorktreeRecord;
  isHere: boolean;
  stored?: UnlandedRecord;
}

async function candidatesOf(workspace: Workspace, refs?: ItemRef[]): Promise<Candidate[]> {
  if (refs?.length === 0 || isExecutorMode(workspace.project)) return [];
  const isWanted = isForItems(refs);
  const found = new Map<string, Candidate>();
  for (const stored of await unlandedRecords.list(workspace.store)) {
    if (isWanted(stored.worktree)) found.set(stored.worktree.id, { worktree: stored.worktree, isHere: false, stored });
  }
  for (const worktree of await worktreesOfItems(workspace, refs)) {
    // A worktree that was restored or made anew under the same name takes the place of the removed one.
    for (const [id, { worktree: { worktreePath, hostId } }] of found) {
      if (id !== worktree.id && worktreePath === worktree.worktreePath && hostId === worktree.hostId) found.delete(id);
    }
    found.set(worktree.id, { ...found.get(worktree.id), worktree, isHere: true });
  }
  return [...found.values()];
}

/** A worktree that Git cannot read is a warning, and counts as it was last seen. */
async function workOf(workspace: Workspace, { worktree, isHere, stored }: Candidate): Promise<WaitingWork> {
  try {
    if (isHere) return await waitingIn(workspace, worktree);
    const work = await withoutMerged(workspace, worktree, stored!.work);
    return await (await import("./waiting-work.ts")).stillWaiting(workspace, worktree, work);
  } catch (error) {
    workspace.host.warn(`Could not tell whether the work in ${worktree.name} has landed: ${messageOf(error)}`);
    return stored?.work ?? { commits: [], editedFiles: [], unfinished: null };
  }
}

function entryOf({ worktree, isHere }: Candidate, work: WaitingWork, title: string): UnlandedWork {
  const { name, worktreePath, branchName, runId, hostId } = worktree;
  const { componentId, id } = worktree.workItem!;
  const merge = `${work.editedFiles.length > 0 ? "commit the edits and " : ""}run: dev-nexus worktree merge ${name}`;
  return {
    componentId,
    workItemId: id,
    title,
    worktreeName: name,
    worktreePath,
    branchName,
    runId,
    isHere,
    ...work,
    summary: `${componentId}:${id} is done, but its work has not landed: ${describeWaiting(work)} in the worktree ` +
      `${name}${branchName ? `, on the branch ${branchName}` : ""}.`,
    remedy: isHere
      ? `To land it, ${merge}`
      : `On ${hostId}, bring the worktree back with \`dev-nexus worktree restore ${name}\` if it was removed. Then ${merge}`,
  };
}

/** One tracker that cannot be read must not hide the items of the others. */
async function itemsOf(workspace: Workspace, refs: ItemRef[]): Promise<Map<string, TrackedItem>> {
  const items = new Map<string, TrackedItem>();
  for (const [componentId, its] of Map.groupBy(refs, (ref) => ref.componentId)) {
    try {
      for (const [key, item] of await findAcross(workspace, its)) items.set(key, item);
    } catch (error) {
      if (isOutage(error)) throw error;
      workspace.host.warn(`Could not look for unlanded work in ${componentId}: ${messageOf(error)}`);
    }
  }
  return items;
}

/**
 * The work of done items that has not landed as of now, and that nobody has dismissed. It changes nothing.
 * A caller that has read some items already can give them by `COMPONENT:ID`, and then hears only of those.
 */
export async function listUnlandedWork(
  workspace: Workspace,
  only?: Map<string, Pick<TrackedItem, "status" | "title">>,
): Promise<UnlandedWork[]> {
  const candidates = only?.size === 0 ? [] : (await candidatesOf(workspace)).filter(({ stored }) => !stored?.dismissed);
  const items = only ?? await itemsOf(workspace, candidates.map(({ worktree }) => worktree.workItem!));
  const itemOf = ({ worktree }: Candidate) => items.get(formatRef(worktree.workItem!));
  const done = candidates.filter((candidate) => itemOf(candidate)?.status === "done");
  const entries = await mapLimited(
    done,
    PARALLEL_GITS,
    async (candidate) => entryOf(candidate, await workOf(workspace, candidate), itemOf(candidate)!.title),
  );
  return entries.filter((entry) => !isEmpty(entry));
}

/** Stops reporting the item's unlanded work, and frees the items that wait for it. False if there was none. */
export async function dismissUnlandedWork(
  workspace: Workspace,
  ref: ItemRef,
  applies: (work: WaitingWork) => boolean = () => true,
): Promise<boolean> {
  let dismissedAny = false;
  for (const candidate of await candidatesOf(workspace, [ref])) {
    const work = await workOf(workspace, candidate);
    if (candidate.stored?.dismissed || isEmpty(work) || !applies(work)) continue;
    const { worktree } = candidate;
    await unlandedRecords.put(workspace.store, worktree.id, { worktree, work, dismissed: true });
    dismissedAny = true;
  }
  return dismissedAny;
}

/**
 * Stores what waits in the items' worktrees, so that it is known on other hosts and after a removal by force.
 * Without `refs`, it only brings the stored records up to date.
 */
export async function recordUnlandedWork(workspace: Workspace, refs?: ItemRef[]): Promise<void> {
  const { store } = workspace;
  for (const candidate of await candidatesOf(workspace, refs)) {
    const { worktree, stored } = candidate;
    if (stored?.dismissed) {
      if (!await worktreeRecords.get(store, worktree.id)) await unlandedRecords.delete(store, worktree.id);
    } else if (stored || refs) {
      const work = await workOf(workspace, candidate);
      // Every write wakes the loops that wait for work.
      if (isEmpty(work) ? !stored : JSON.stringify(work) === JSON.stringify(stored?.work)) continue;
      await store.transaction(async (store) => {
        if ((await unlandedRecords.get(store, worktree.id))?.dismissed) return;
        if (isEmpty(work)) await unlandedRecords.delete(store, worktree.id);
        else await unlandedRecords.put(store, worktree.id, { worktree, work, dismissed: false });
      });
    }
  }
}

/** Call it before a worktree is removed, so that an agent cannot put its unlanded work out of sight. */
export async function recordBeforeRemoval(workspace: Workspace, { workItem, id }: WorktreeRecord): Promise<void> {
  const matters = enclosingRunId(workspace) || await unlandedRecords.get(workspace.store, id);
  if (workItem && matters) await recordUnlandedWork(workspace, [workItem]);
}

/** A reviewer may have edited the work while merging it, so Git need not find the commits that were handed off. */
export async function dismissReviewedWork(workspace: Workspace, ref: ItemRef, headCommit: string): Promise<void> {
  await dismissUnlandedWork(
    workspace,
    ref,
    (work) => work.editedFiles.length === 0 && work.commits.at(-1)?.id === headCommit,
  );
}

/** Forgets the item's records, and with them any dismissal. What still waits in its worktrees is found again. */
export async function forgetUnlandedWork({ store }: Workspace, ref: ItemRef): Promise<void> {
  for (const { worktree } of await unlandedRecords.list(store)) {
    if (isForItems([ref])(worktree)) await unlandedRecords.delete(store, worktree.id);
  }
}
