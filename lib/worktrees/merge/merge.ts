import { noteMerge } from "../../backlog/attempts/recording.ts";
import { locate } from "../../backlog/item-address.ts";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { updateWorkItem } from "../../backlog/work-items.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, isClosed, type ItemStatus } from "../../store/records.ts";
import { explain, NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { withoutOutput } from "../checks/run-command.ts";
import { recordExecution } from "../execution.ts";
import {
  findWorktree,
  publicPartOf,
  readAgain,
  requirePresent,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { recover } from "../recovery/recovery.ts";
import { emptyOldTrash } from "../remove/empty-trash.ts";
import { removeLocked } from "../remove/remove.ts";
import { inMergeQueue, type Source, sourceOfRecord, withWorktreeLock } from "../source.ts";
import { type Attempt, attemptMerge, type MergeRequest } from "./attempt.ts";
import { callerIsIn, keepAfterRun, removeAtRunEnd } from "./merged-in-run.ts";

export interface Merge extends Attempt {
  worktree: Worktree;
  targetBranch: string;
  /** The status that its work item has after the merge. */
  workItemStatus: ItemStatus | null;
  /** Whether the worktree went to the trash. */
  removed: boolean;
  /** Whether it stays until the caller's run ends, and goes to the trash then. */
  removesAtRunEnd: boolean;
}

/** Lands a worktree's commits on the target branch if the merged result passes the checks. Else nothing changes. */
export async function mergeWorktree(workspace: Workspace, request: MergeRequest): Promise<Merge> {
  await recover(workspace);
  const found = await findWorktree(workspace, request.name);
  const merge = await withWorktreeLock(workspace, found, async () => {
    const record = requirePresent(await readAgain(workspace, found));
    const source = permittedSource(workspace, record);
    const { target, attempt } = await inMergeQueue(
      source.commonDir,
      workspace.host.signal,
      () => attemptMerge(workspace, source, record, request),
    );
    await noteMerge(workspace, record.workItem, attempt);
    const merge = { ...attempt, worktree: publicPartOf(record), targetBranch: target.branch };
    return attempt.status === "merged"
      ? { ...merge, ...await cleanUpAfterMerge(workspace, source, record, merge, request) }
      : { ...merge, workItemStatus: null, removed: false, removesAtRunEnd: false };
  });
  if (merge.removed) await emptyOldTrash(workspace);
  return merge;
}

function permittedSource(workspace: Workspace, record: WorktreeRecord): Source {
  const source = sourceOfRecord(workspace, record);
  if (source.isOrphan) {
    const message = `The config no longer has ${record.componentId} at ${record.sourceRoot}, so its rules are unknown.`;
    throw new NexusError("unknown_component", message, "Put the component back, or merge the branch with Git.");
  }
  if (source.publication.strategy === "review_handoff" && enclosingRunId(workspace)) {
    const item = record.workItem ? formatRef(record.workItem) : "ITEM";
    throw new NexusError(
      "review_required",
      `${source.id} is published by review_handoff, so a run may not merge its work.`,
      `In the worktree, run: dev-nexus coordination handoff ${item} --status ready`,
    );
  }
  return source;
}

/** The work has landed, so whatever fails from here on is a warning. */
async function cleanUpAfterMerge(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  { summary, commitIds, verification, targetBranch }: Attempt & Pick<Merge, "targetBranch">,
  { keep }: MergeRequest,
): Promise<Pick<Merge, "workItemStatus" | "removed" | "removesAtRunEnd" | "summary" | "remedy">> {
  const { host } = workspace;
  const problems: string[] = [];
  const orWarn = <T>(what: string, work: Promise<T>) =>
    work.catch((error) => {
      problems.push(`${what}${explain(error).message}`);
      return null;
    });
  const type = source.publication.strategy === "direct_integration" ? "direct_integration" : "local_only";
  const publicationDecision = {
    type,
    targetBranch,
    remote: null,
    prUrl: null,
    reason: null,
    decidedAt: timestamp(host),
  } as const;
  const facts = { commitIds, verification: verification.map(withoutOutput), publicationDecision };
  await orWarn("The merge was not recorded: ", recordExecution(workspace, record, facts));
  const workItemStatus = await orWarn("The work item was not set to done: ", finishItem(workspace, record));
  const isCallerInIt = callerIsIn(workspace, record);
  if (keep) await orWarn("", keepAfterRun(workspace, record));
  const removesAtRunEnd = !keep && await orWarn("", removeAtRunEnd(workspace, record)) === true;
  const removed = !keep && !removesAtRunEnd && await orWarn("", removeLocked(workspace, record)) !== null;
  if (removesAtRunEnd) summary += " The worktree stays until this run ends.";
  const goBack = `cd ${shellLine([workspace.project.root], host.platform)}`;
  if (removed && isCallerInIt) summary += ` The folder that you were in is gone. Run: ${goBack}`;
  return { summary, workItemStatus, removed, removesAtRunEnd, remedy: problems.join(" ") || null };
}

async function finishItem(workspace: Workspace, { workItem }: WorktreeRecord): Promise<ItemStatus | null> {
  const isTracked = workspace.project.components.some(({ id, workTracking }) =>
    id === workItem?.componentId && workTracking
  );
  if (!workItem || !isTracked) return null;
  const { ref, tracker } = await locate(workspace, workItem);
  const item = (await tracker.find([ref.id])).get(ref.id);
  if (!item || isClosed(item.status)) return item?.status ?? null;
  return (await updateWorkItem(workspace, { ...ref, status: "done" })).status;
}
