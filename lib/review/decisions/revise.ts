import { leaveFeedback, type NewFeedback } from "../../backlog/attempts/feedback.ts";
import { withMutex } from "../../backlog/claims/mutex.ts";
import { atomically } from "../../backlog/item-address.ts";
import { commentOnWorkItem, getWorkItem, updateWorkItem } from "../../backlog/work-items.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { isOutage, type Store } from "../../store/store.ts";
import { landingsWithIds, saveLanding } from "../../store/work/landings.ts";
import { newRound, watchedRequests } from "../../store/work/requests.ts";
import { pendingReviews } from "../../store/work/reviews.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { type Entry, readReview } from "../read.ts";
import { withDecisionLock } from "./finish.ts";

interface Revision {
  feedback: NewFeedback[];
  /** What is said on the item. */
  comment: string;
  /** Whether it counts towards `review.maxRounds`. */
  isAutomatic?: boolean;
  /** Runs in the transaction that stores the feedback. */
  record?(store: Store): Promise<void>;
}

/**
 * Makes the item of an undecided change eligible again, with feedback. The change stays where it is, and the next agent
 * adds to it. The item is reopened after the feedback is stored, so that no agent gets it without the feedback.
 */
export function sendBack(workspace: Workspace, { id, ref, parts }: Entry, revision: Revision): Promise<void> {
  return atomically(workspace, async (workspace) => {
    const { host } = workspace;
    const { landing } = parts.findLast(({ state }) => state === "pending")!;
    await inTransaction(workspace, async (workspace) => {
      const { store } = workspace;
      for (const each of revision.feedback) await leaveFeedback(workspace, ref!, each);
      const [stored] = await landingsWithIds(store, [landing.id]);
      const decision = stored?.decision?.state === "accepted" ? undefined : stored?.decision;
      const rounds = revision.isAutomatic ? (stored?.rounds ?? 0) + 1 : stored?.rounds;
      // A branch of its own is read as it is now, but the record stays that of the commit that was handed off.
      const recorded = stored && landing.kind !== "merge" ? stored : landing;
      await saveLanding(store, { ...recorded, decision, rounds, sentBackAt: timestamp(host) });
      await revision.record?.(store);
    });
    await reopenItem(workspace, ref!);
    await commentOnWorkItem(workspace, { ...ref!, ...withoutSecrets(workspace, { body: revision.comment }) })
      .catch((error) => {
        if (isOutage(error)) throw error;
        host.warn(`${id} was sent back, but got no comment: ${messageOf(error)}`);
      });
  });
}

/** The last step of sending a change back. It can be repeated, if a kill or a tracker's outage kept it from ending. */
export async function reopenItem(workspace: Workspace, ref: ItemRef): Promise<void> {
  const { workItem } = await getWorkItem(workspace, ref);
  const { statuses } = workspace.project.automation.selector;
  const status = statuses.length === 0 || statuses.includes("ready") ? "ready" : statuses[0];
  // An agent that is at work on it keeps its claim.
  if (!workItem.claim && workItem.status !== status) await updateWorkItem(workspace, { ...ref, status });
  await pendingReviews.delete(workspace.store, formatRef(ref));
}

export interface RoundRequest extends Pick<Revision, "feedback" | "record"> {
  /** Completes "Sent back, since …" in a comment on the item. So it must hold no text of other people. */
  reason: string;
  /** The commit that the feedback is about. If the change now ends in another, nothing is done. */
  commit?: string;
}

export interface RoundResult {
  /** `not_pending`: the change is decided, was sent back already, has moved on from `commit`, or has no item. */
  status: "sent_back" | "rounds_used" | "not_pending";
  /** The automatic rounds that the change has used, this one included. */
  rounds: number;
  maxRounds: number;
}

/** Sends an item's pending change back as one automatic round. Unless the result is `sent_back`, nothing is stored. */
export function startRound(workspace: Workspace, item: ItemRef, request: RoundRequest): Promise<RoundResult> {
  const { maxRounds } = workspace.project.automation.review;
  const id = formatRef(item);
  const start = async (): Promise<RoundResult> => {
    const { entries } = await readReview(workspace, { items: [item], strict: true });
    const entry = entries.find((each) => each.id === id);
    const used = entry?.parts.reduce((sum, { landing }) => sum + (landing.rounds ?? 0), 0) ?? 0;
    const hasMoved = request.commit !== undefined && entry?.parts.at(-1)?.landing.commit !== request.commit;
    if (entry?.state !== "pending" || !entry.item || entry.item.status === "wont_do" || hasMoved) {
      return { status: "not_pending", rounds: used, maxRounds };
    }
    if (used >= maxRounds) return { status: "rounds_used", rounds: used, maxRounds };
    const comment = `Sent back, since ${request.reason}. This is round ${used + 1} of ${maxRounds}.`;
    const record = async (store: Store) => {
      await request.record?.(store);
      await noteRoundOnRequest(workspace, store, item);
    };
    await sendBack(workspace, entry, { ...request, record, comment, isAutomatic: true });
    return { status: "sent_back", rounds: used + 1, maxRounds };
  };
  return withDecisionLock(workspace, () => withMutex(workspace, `the rounds of ${id}`, start));
}

/** Otherwise the item would seem to have been made ready by a person, who may want a closed request opened anew. */
async function noteRoundOnRequest({ host }: Workspace, store: Store, item: ItemRef): Promise<void> {
  const request = await watchedRequests.get(store, formatRef(item));
  if (!request || request.round) return;
  const endedWait = (await pendingReviews.get(store, formatRef(item)))?.since ?? null;
  const round = newRound(request, { startedAt: timestamp(host), endedWait, isAutomatic: true });
  await watchedRequests.put(store, formatRef(item), { ...request, round });
}
