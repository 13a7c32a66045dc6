import { join } from "node:path";
import { holdForReview } from "../../backlog/claims/claims.ts";
import { findAcross } from "../../backlog/item-address.ts";
import { commentOnWorkItem, listWorkItems, updateWorkItem } from "../../backlog/work-items.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef, type ItemStatus, parseRef, type TrackedItem } from "../../store/records.ts";
import { isOutage } from "../../store/store.ts";
import { halfDecidedLandings, type Landing, openLandings, saveLanding } from "../../store/work/landings.ts";
import { pendingReviews } from "../../store/work/reviews.ts";
import { messageOf } from "../../system/errors.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import { timestamp } from "../../system/host.ts";
import { confirmLandings, isThisCheckout, reachedBranch } from "../../worktrees/merge/record-landing.ts";
import { sourceOrNull } from "../../worktrees/work-branch/targets.ts";
import { idOf } from "../read.ts";

// The last step of every decision, which updates the work items. It goes by the records alone and can be repeated, so
// it also finishes or drops a decision that was killed.

const lockFileOf = ({ stateFolder }: Workspace): string => join(stateFolder, "decisions.lock");

export function withDecisionLock<T>(workspace: Workspace, work: () => Promise<T>): Promise<T> {
  return withFileLock(lockFileOf(workspace), work, workspace.host.signal);
}

/** For callers that make no decision themselves. It leaves a decision that is under way alone. */
export async function recoverDecisions(workspace: Workspace): Promise<void> {
  if (!isFileLocked(lockFileOf(workspace))) await withDecisionLock(workspace, () => finishDecisions(workspace));
}

/** The caller holds the decision lock. A tracker that cannot be reached is a warning, and is tried again later. */
export async function finishDecisions(workspace: Workspace): Promise<void> {
  const { host, store } = workspace;
  await confirmLandings(workspace);
  const half = await halfDecidedLandings(store);
  const unfinished = half.filter(({ decision }) => isThisCheckout(workspace, decision!.checkout));
  let openItems: Promise<OpenItem[]> | undefined;
  for (const [id, group] of Map.groupBy(unfinished, idOf)) {
    try {
      const landings: Landing[] = [];
      for (const landing of group) {
        if (await hasTakenEffect(workspace, landing)) landings.push(landing);
        else await saveLanding(store, withdrawn(landing));
      }
      const last = landings.at(-1);
      if (!last) continue;
      const item = last.workItem && (await findAcross(workspace, [last.workItem])).get(id);
      if (item && last.decision!.restoredAt) await reopen(workspace, last, item);
      else if (item && last.decision!.state === "accepted") await close(workspace, last, item);
      else if (item) await giveUp(workspace, last, item, await (openItems ??= readOpenItems(workspace)));
      for (const landing of landings) await saveLanding(store, finished(landing));
    } catch (error) {
      if (isOutage(error)) throw error;
      host.warn(`The decision on ${id} stands, but its item is not updated yet: ${messageOf(error)}`);
    }
  }
}

async function hasTakenEffect(workspace: Workspace, landing: Landing): Promise<boolean> {
  const { stage, made, restoredAt } = landing.decision!;
  if (restoredAt && landing.kind === "merge") {
    return (await openLandings(workspace.store)).some((each) =>
      !each.unconfirmed && each.restores?.includes(landing.id)
    );
  }
  if (stage !== "planned") return true;
  const source = sourceOrNull(workspace, landing);
  return !!source && await reachedBranch(source, made!.commit, made!.branch);
}

function withdrawn({ decision, ...landing }: Landing): Landing {
  return decision!.restoredAt
    ? { ...landing, decision: { ...decision!, stage: "done", restoredAt: undefined } }
    : landing;
}

function finished({ decision, ...landing }: Landing): Landing {
  const waitsAgain = decision!.restoredAt && landing.kind !== "merge";
  return waitsAgain ? landing : { ...landing, decision: { ...decision!, stage: "done" } };
}

const refOf = ({ workItem }: Landing): ItemRef => ({ componentId: workItem!.componentId, id: workItem!.id });

async function close(workspace: Workspace, landing: Landing, { status }: TrackedItem): Promise<void> {
  const ref = refOf(landing);
  // An item that someone has reopened for more work stays open.
  const waitedForReview = landing.sentBackAt || status === "wont_do" || landing.kind === "handoff";
  if (waitedForReview && status !== "done") await updateWorkItem(workspace, { ...ref, status: "done" });
  await pendingReviews.delete(workspace.store, formatRef(ref));
}

type OpenItem = ItemRef & Pick<TrackedItem, "status" | "blockedBy">;

async function readOpenItems(workspace: Workspace): Promise<OpenItem[]> {
  const found: OpenItem[] = [];
  for (const { id: componentId } of workspace.project.components.filter(({ workTracking }) => workTracking)) {
    const statuses: ItemStatus[] = ["todo", "ready", "in_progress"];
    let cursor: string | undefined;
    do {
      const page = await listWorkItems(workspace, { componentId, statuses, limit: 1000, cursor });
      for (const { id, status, blockedBy } of page.workItems) {
        if (blockedBy.length > 0) found.push({ componentId, id, status, blockedBy });
      }
      cursor = page.nextCursor ?? undefined;
    } while (cursor);
  }
  return found;
}

/** The waiting items are blocked first, since a closed blocker no longer holds them back. */
async function giveUp(workspace: Workspace, landing: Landing, item: TrackedItem, open: OpenItem[]): Promise<void> {
  const ref = refOf(landing);
  const name = formatRef(ref);
  const decision = landing.decision!;
  const waiting = open.filter(({ componentId, blockedBy }) =>
    blockedBy.some((id) => formatRef(parseRef(id, componentId)) === name)
  );
  // What `restore` needs is saved before anything changes.
  decision.blockedItems ??= waiting.map(({ componentId, id, status }) => ({ componentId, id, status }));
  await saveLanding(workspace.store, landing);
  const current = await findAcross(workspace, waiting);
  for (const { componentId, id } of waiting.filter((each) => current.get(formatRef(each))?.status !== "wont_do")) {
    const body = `Blocked: this waited for ${name}, whose change was rejected.`;
    await commentOnWorkItem(workspace, { componentId, id, body });
    await updateWorkItem(workspace, { componentId, id, status: "blocked" });
  }
  const body = ["Its change was rejected in review.", decision.message].filter(Boolean).join("\n\n");
  if (item.status !== "wont_do" || decision.message) await commentOnWorkItem(workspace, { ...ref, body });
  if (item.status !== "wont_do") await updateWorkItem(workspace, { ...ref, status: "wont_do" });
  await pendingReviews.delete(workspace.store, name);
}

async function reopen(workspace: Workspace, landing: Landing, item: TrackedItem): Promise<void> {
  const ref = refOf(landing);
  const { kind, scope, branch, commit: headCommit, baseCommit, targetBranch, decision } = landing;
  landing.sentBackAt = undefined;
  if (kind === "handoff") {
    const review = { ...ref, scope, branch, headCommit, baseCommit, targetBranch, verificationSummary: null };
    if (item.status !== "in_progress") await updateWorkItem(workspace, { ...ref, status: "in_progress" });
    await pendingReviews.put(workspace.store, formatRef(ref), { ...review, since: timestamp(workspace.host) });
    await holdForReview(workspace, ref);
  } else if (item.status === "wont_do") await updateWorkItem(workspace, { ...ref, status: "done" });
  const blockedItems = decision!.blockedItems ?? [];
  const now = await findAcross(workspace, blockedItems);
  for (const { status, ...waiting } of blockedItems.filter((each) => now.get(formatRef(each))?.status === "blocked")) {
    await updateWorkItem(workspace, { ...waiting, status: status === "in_progress" ? "ready" : status });
  }
}
