import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { endedRequestsOf } from "../../store/work/requests.ts";
import type { WaitingWork } from "../../store/work/unlanded.ts";
import { type WorktreeRecord, worktreeRecords } from "../../store/work/worktrees.ts";
import { isFolder } from "../../system/files/files.ts";
import { plural } from "../../system/text/text.ts";

/** Whether the worktree was made for one of `refs`. Without `refs`, for any item. */
export function isForItems(refs?: ItemRef[]): (record: WorktreeRecord) => boolean {
  const keys = refs && new Set(refs.map(formatRef));
  return ({ workItem, scratch }) => !!workItem && !scratch && (keys?.has(formatRef(workItem)) ?? true);
}

/** The worktrees of these items that belong to this checkout, and that Git still knows. */
export async function worktreesOfItems({ project, store }: Workspace, refs?: ItemRef[]): Promise<WorktreeRecord[]> {
  return (await worktreeRecords.list(store)).filter(isForItems(refs))
    .filter(({ projectRoot, gitDir }) => projectRoot === project.root && isFolder(gitDir));
}

/** Most commands meet no worktree of their items, so the code that asks Git is loaded only here. */
export async function waitingIn(workspace: Workspace, record: WorktreeRecord): Promise<WaitingWork> {
  const work = await (await import("./waiting-work.ts")).readWaitingWork(workspace, record);
  return withoutMerged(workspace, record, work);
}

/** Git cannot tell that commits have landed if a reviewer changed them before the squash, but their request can. */
export async function withoutMerged(
  { store }: Workspace,
  { workItem }: WorktreeRecord,
  work: WaitingWork,
): Promise<WaitingWork> {
  if (!workItem || work.commits.length === 0) return work;
  const merged = new Set((await endedRequestsOf(store, workItem)).flatMap(({ mergedCommits }) => mergedCommits ?? []));
  return merged.has(work.commits.at(-1)!.id) ? { ...work, commits: [] } : work;
}

export function isEmpty({ commits, editedFiles }: WaitingWork): boolean {
  return commits.length + editedFiles.length === 0;
}

/** For example "2 commits and 1 edited file". */
export function describeWaiting({ commits, editedFiles }: WaitingWork): string {
  return [
    commits.length > 0 && plural(commits.length, "commit"),
    editedFiles.length > 0 && plural(editedFiles.length, "edited file"),
  ].filter(Boolean).join(" and ");
}
