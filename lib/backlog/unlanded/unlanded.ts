import type { Project } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef, type TrackedItem } from "../../store/records.ts";
import { type UnlandedRecord, unlandedRecords, type WaitingWork } from "../../store/work/unlanded.ts";
import type { WorktreeRecord } from "../../store/work/worktrees.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import { mapLimited } from "../../system/map-limited.ts";
import { findAcross } from "../item-address.ts";
import { describeWaiting, isEmpty, isForItems, waitingIn, worktreesOfItems } from "./item-worktrees.ts";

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
    found.set(worktree.id, { ...found.get(worktree.id), worktree, isHere: true });
  }
  return [...found.values()];
}

/** A worktree that Git cannot read is a warning, and counts as it was last seen. */
async function workOf(workspace: Workspace, { worktree, isHere, stored }: Candidate): Promise<WaitingWork> {
  try {
    if (isHere) return await waitingIn(workspace, worktree);
    return await (await import("./waiting-work.ts")).stillWaiting(workspace, worktree, stored!.work);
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

/** The items of the candidates. One tracker that cannot be read must not hide the items of the others. */
async function itemsOf(workspace: Workspace, candidates: Candidate[]): Promise<Map<string, TrackedItem>> {
  const items = new Map<string, TrackedItem>();
  const refs = candidates.map(({ worktree }) => worktree.workItem!);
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
  const items = only ?? await itemsOf(workspace, candidates);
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
export async function dismissUnlandedWork(workspace: Workspace, ref: ItemRef): Promise<boolean> {
  let dismissedAny = false;
  for (const candidate of await candidatesOf(workspace, [ref])) {
    const work = await workOf(workspace, candidate);
    if (candidate.stored?.dismissed || isEmpty(work)) continue;
    const { worktree } = candidate;
    await unlandedRecords.put(workspace.store, worktree.id, { worktree, work, dismissed: true });
    dismissedAny = true;
  }
  return dismissedAny;
}
