import { leaveFeedback, type NewFeedback } from "../../backlog/attempts/feedback.ts";
import { ownerOfReview } from "../../coordination/pull-requests.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import type { Forge, PullFeedback } from "../../publication/forges/forge.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { clearStuckReview, findStuckReview, type StuckReview } from "../../store/attention/stuck-reviews.ts";
import { claimsOn } from "../../store/items/claims.ts";
import { formatRef } from "../../store/records.ts";
import { isOutage, type Store } from "../../store/store.ts";
import { saveLanding } from "../../store/work/landings.ts";
import {
  changeRequest,
  newRound,
  type Round,
  unansweredRound,
  type WatchedRequest,
  watchedRequests,
} from "../../store/work/requests.ts";
import { pendingReviews, type Review } from "../../store/work/reviews.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { startRound } from "../decisions/revise.ts";
import {
  describeEvents,
  eventsOf,
  feedbackForAgent,
  type ForgeEvent,
  isOfHead,
  keysOf,
  MOST_EVENTS,
  unhandled,
} from "./events.ts";
import { waitingHandoff } from "./handoffs.ts";
import { haveChecksFinished, lagOf } from "./head.ts";
import { reportStuck, reportUnanswered } from "./stuck.ts";

/** An open request, as it is recorded and as its forge shows it. */
export interface OpenRequest {
  request: WatchedRequest;
  forge: Forge;
  pull: PullFeedback;
}

class CountedElsewhere extends Error {}

function eventsOn(workspace: Workspace, { request, pull }: OpenRequest): ForgeEvent[] {
  const { remote } = ownerOfReview(workspace, request.review).publication;
  return eventsOf(pull, { bots: workspace.project.automation.review.bots, remote });
}

function newEventsOn(workspace: Workspace, open: OpenRequest): ForgeEvent[] {
  return unhandled(eventsOn(workspace, open), open.request.handled).slice(0, MOST_EVENTS);
}

/**
 * Sends the change of an item that awaits review back, if its request has new feedback. Else a person may be told.
 * Returns what keeps it from doing so, if that is likely to pass.
 */
export async function heedFeedback(workspace: Workspace, open: OpenRequest, review: Review): Promise<string | void> {
  const { host, project, store } = workspace;
  const { pull } = open;
  const stuck = await findStuckReview(store, review);
  if (stuck?.cause === "not_opened") return;
  const areChecksDone = await haveChecksFinished(workspace, open);
  const events = newEventsOn(workspace, open);
  if (events.length === 0) return checkHandled(workspace, open, stuck);

  async function tell(cause: StuckReview["cause"], obstacle?: string): Promise<void> {
    // Another process may have sent the change back meanwhile, and used the last round for that.
    const now = await watchedRequests.get(store, formatRef(review));
    const wait = await pendingReviews.get(store, formatRef(review));
    if (!now || wait?.since !== review.since || (now.round && cause !== "not_sent")) return;
    const about = { detail: describeEvents(events), url: pull.url, events: keysOf(events) };
    await reportStuck(workspace, review, { cause, ...about, obstacle });
  }
  const { maxRounds } = project.automation.review;
  const isExhausted = ((await waitingHandoff(store, review))?.rounds ?? 0) >= maxRounds;
  if (!areChecksDone && !isExhausted) {
    return host.warn(`${pull.url} has ${describeEvents(events)}. It is sent back once all its checks have finished.`);
  }
  const isReported = keysOf(events).every((key) => stuck?.events?.includes(key));
  try {
    const lag = isExhausted && isReported ? undefined : await lagOf(workspace, open);
    if (lag) return lag;
    if (isExhausted) return await tell(maxRounds > 0 ? "rounds_used" : "feedback");
    const refusal = await sendToAgent(workspace, await reread(open), review);
    if (refusal) await tell(refusal);
  } catch (error) {
    if (error instanceof CountedElsewhere) return;
    if (!isOutage(error) && !host.signal.aborted) await tell("not_sent", messageOf(error));
    throw error;
  }
}

/** Starts an automatic round. Returns why not, if a person must be told. */
async function sendToAgent(
  workspace: Workspace,
  open: OpenRequest,
  { componentId, id, since }: Review,
): Promise<"rounds_used" | "feedback" | void> {
  const item = { componentId, id };
  const events = newEventsOn(workspace, open);
  if (events.length === 0) return;
  const { status } = await startRound(workspace, item, {
    feedback: await prepareFeedback(workspace, open, events),
    reason: `its pull request has ${describeEvents(events)}`,
    record: (store) => recordRound(workspace, store, open, events, { isAutomatic: true, endedWait: since }),
  });
  if (status !== "sent_back") return status === "rounds_used" ? status : "feedback";
  await clearStuckReview(workspace.store, item);
}

/** With nothing new on a request, what an agent was given and did not answer belongs on the attention list. */
async function checkHandled(workspace: Workspace, open: OpenRequest, stuck?: StuckReview): Promise<string | void> {
  const { request, pull } = open;
  const [review, unanswered] = [request.review, unansweredRound(request)];
  // An answer to a failed check or a conflict would have been a new head.
  const left = eventsOn(workspace, open)
    .filter((event) => isOfHead(event) || event.keys.some((key) => unanswered?.events.includes(key)));
  if (left.length > 0) {
    if (stuck?.cause === "unanswered") return;
    const lag = pull.headCommit === review.headCommit ? undefined : await lagOf(workspace, open);
    const round = { startedAt: request.pushedAt, knownCommits: [pull.headCommit], ...unanswered, events: keysOf(left) };
    return lag ?? reportUnanswered(workspace, request, round);
  }
  // While the forge works out whether there is a conflict, one that was reported may still be there.
  if (pull.mergeable === null && stuck?.events?.includes(`conflict:${pull.headCommit}`)) return;
  // A round that a person or the reviewer agent asked for has no events, so only a push settles it.
  const isSettled = (!!stuck?.events?.length && pull.checksFinished) || !stuck?.knownCommits?.includes(pull.headCommit);
  if (isSettled) await clearStuckReview(workspace.store, review, "feedback", "rounds_used", "not_sent", "unanswered");
}

/** A remark counts only once, so the agent must get it as it reads now. */
async function reread(open: OpenRequest): Promise<OpenRequest> {
  const { forge, pull } = open;
  const { verdicts, threads } = (await forge.feedback([pull.number], [], { isFresh: true })).get(pull.number) ?? pull;
  return { ...open, pull: { ...pull, verdicts, threads } };
}

/** Also fetches the branch that a conflict is with, since an agent in a sandbox cannot. */
async function prepareFeedback(workspace: Workspace, open: OpenRequest, events: ForgeEvent[]): Promise<NewFeedback[]> {
  if (events.some(({ kind }) => kind === "conflict")) {
    await fetchRequestBranch(workspace, { ...open.request.review, branch: open.pull.targetBranch });
  }
  return feedbackForAgent(open.forge, events);
}

/**
 * Gives new feedback to an item that is eligible already: one that a person has made so, or whose round no agent has
 * begun. That uses up no round.
 */
export async function addToRound(workspace: Workspace, open: OpenRequest): Promise<void> {
  const { request } = open;
  const item = { componentId: request.review.componentId, id: request.review.id };
  // This also fetches the branch, which an agent in a sandbox cannot do itself.
  const isLagging = !!await lagOf(workspace, open);
  const eventsIn = (open: OpenRequest) => newEventsOn(workspace, open).filter((each) => !(isLagging && isOfHead(each)));
  if (eventsIn(open).length > 0) open = await reread(open);
  const events = eventsIn(open);
  await clearStuckReview(workspace.store, item, "feedback", "rounds_used", "not_sent", "unanswered");
  if (request.round && events.length === 0) return;
  const feedback = await prepareFeedback(workspace, open, events);
  await inTransaction(workspace, async (workspace) => {
    const { host, store } = workspace;
    // An agent that has claimed the item has been told its past, so these events wait for the next round.
    if ((await claimsOn(store, item)).length > 0) return;
    await recordRound(workspace, store, open, events, { isAutomatic: false, endedWait: null });
    for (const each of feedback) await leaveFeedback(workspace, item, each);
    const landing = await waitingHandoff(store, item);
    if (landing && !landing.sentBackAt) await saveLanding(store, { ...landing, sentBackAt: timestamp(host) });
  }).catch((error) => {
    if (!(error instanceof CountedElsewhere)) throw error;
  });
}

/** Marks the events as handled. It throws if another process has done so, which undoes the transaction. */
async function recordRound(
  { host }: Workspace,
  store: Store,
  { request, pull }: OpenRequest,
  events: ForgeEvent[],
  start: Pick<Round, "isAutomatic" | "endedWait">,
): Promise<void> {
  const changed = await changeRequest(store, request, (stored) => {
    const { handled, round, review } = stored;
    const isCurrent = review.since === request.review.since && round?.startedAt === request.round?.startedAt;
    if (!isCurrent || unhandled(events, handled).length < events.length) throw new CountedElsewhere();
    const begun = round ?? newRound(stored, { ...start, startedAt: timestamp(host) }, pull.headCommit);
    const threads = events.flatMap(({ thread }) => thread ? [{ id: thread.id, path: thread.path }] : [])
      .filter(({ id }) => !begun.threads.some((each) => each.id === id));
    return {
      handled: [...new Set([...handled, ...keysOf(events)])],
      round: { ...begun, events: [...begun.events, ...keysOf(events)], threads: [...begun.threads, ...threads] },
    };
  });
  if (!changed) throw new CountedElsewhere();
}
