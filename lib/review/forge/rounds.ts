import { leaveFeedback } from "../../backlog/attempts/feedback.ts";
import { ownerOfReview } from "../../coordination/pull-requests.ts";
import { inTransaction, type Workspace } from "../../project/workspace.ts";
import type { Forge, PullFeedback } from "../../publication/forges/forge.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { clearStuckReview, findStuckReview, markReviewStuck } from "../../store/attention/stuck-reviews.ts";
import { claimsOn } from "../../store/items/claims.ts";
import { formatRef } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { saveLanding } from "../../store/work/landings.ts";
import { changeRequest, type Round, type WatchedRequest, watchedRequests } from "../../store/work/requests.ts";
import type { Review } from "../../store/work/reviews.ts";
import { timestamp } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";
import { startRound } from "../decisions/revise.ts";
import { describeEvents, eventsOf, feedbackOf, type ForgeEvent, keysOf, MOST_EVENTS, unhandled } from "./events.ts";
import { waitingHandoff } from "./handoffs.ts";

/** An open request, as it is recorded and as its forge shows it. */
export interface OpenRequest {
  request: WatchedRequest;
  forge: Forge;
  pull: PullFeedback;
}

/** A forge takes a moment after a push to list the commit's checks. */
const CHECKS_APPEAR_MS = 60_000;
/** GitHub ends a job after six hours. A check that is pending for longer waits for something else, and may never end. */
const LONGEST_CHECK_MS = 6 * 3_600_000;

class CountedElsewhere extends Error {}

function eventsOn(workspace: Workspace, { request, pull }: OpenRequest): ForgeEvent[] {
  const { remote } = ownerOfReview(workspace, request.review).publication;
  return eventsOf(pull, { bots: workspace.project.automation.review.bots, remote });
}

/** Sends the change of an item that awaits review back, if its request has new feedback. Else a person may be told. */
export async function heedFeedback(workspace: Workspace, open: OpenRequest, review: Review): Promise<void> {
  const { host, project, store } = workspace;
  const { request, forge, pull } = open;
  const item = { componentId: review.componentId, id: review.id };
  const all = eventsOn(workspace, open);
  const stuck = await findStuckReview(store, item);
  if (stuck?.cause === "not_opened") return;
  if (stuck?.cause === "unanswered") {
    const wasSettled = !!stuck.events?.length && all.length === 0 && pull.checksFinished && pull.mergeable !== null;
    if (wasSettled || !stuck.knownCommits?.includes(pull.headCommit)) await clearStuckReview(store, item);
  }
  const areChecksDone = await haveChecksFinished(workspace, open);
  const events = unhandled(all, request.handled).slice(0, MOST_EVENTS);
  if (events.length === 0) {
    // While the forge works out whether there is a conflict, one that was reported may still be there.
    const mayStillConflict = pull.mergeable === null && stuck?.events?.includes(`conflict:${pull.headCommit}`);
    if (!mayStillConflict) await clearStuckReview(store, item, "feedback", "rounds_used");
    return;
  }
  if (!areChecksDone) return;

  // The forge's head can lag behind a push, and its feedback is then about a commit that has been replaced.
  const isReported = keysOf(events).every((key) => stuck?.events?.includes(key));
  const { maxRounds } = project.automation.review;
  const isExhausted = ((await waitingHandoff(store, item))?.rounds ?? 0) >= maxRounds;
  if (!(isExhausted && isReported) && await fetchRequestBranch(workspace, request.review) !== pull.headCommit) return;

  const detail = describeEvents(events);
  const tell = (cause: "feedback" | "rounds_used") =>
    markReviewStuck(store, { ...item, cause, detail, since: timestamp(host), url: pull.url, events: keysOf(events) });
  if (isExhausted) return tell(maxRounds > 0 ? "rounds_used" : "feedback");
  try {
    const { status } = await startRound(workspace, item, {
      feedback: await feedbackOf(forge, events),
      reason: `its pull request has ${detail}`,
      record: (store) => recordRound(workspace, store, open, events, { isAutomatic: true, endedWait: review.since }),
    });
    if (status === "sent_back") return await clearStuckReview(store, item);
    const now = await watchedRequests.get(store, formatRef(item));
    if (!now || now.round || unhandled(events, now.handled).length === 0) return;
    await tell(status === "rounds_used" ? status : "feedback");
  } catch (error) {
    if (!(error instanceof CountedElsewhere)) throw error;
  }
}

/** Whether no more results are to be expected for the head, so that one round can carry all of them. */
async function haveChecksFinished({ host, store }: Workspace, { request, pull }: OpenRequest): Promise<boolean> {
  const now = timestamp(host);
  const head = request.head?.commit === pull.headCommit ? request.head : { commit: pull.headCommit, seenAt: now };
  const areListed = pull.checks.some(({ status }) => status !== "unknown");
  const hasChecks = !!request.hasChecks || areListed;
  if (head !== request.head || hasChecks !== !!request.hasChecks) {
    await changeRequest(store, request, () => ({ head, hasChecks }));
  }
  const age = msBetween(head.seenAt, now);
  if (!pull.checksFinished) return age >= LONGEST_CHECK_MS;
  return areListed || !hasChecks || age >= CHECKS_APPEAR_MS;
}

/**
 * Gives new feedback to an item that is eligible already: one that a person has made so, or whose round no agent has
 * begun. That uses up no round.
 */
export async function addToRound(workspace: Workspace, open: OpenRequest): Promise<void> {
  const { request, forge, pull } = open;
  const item = { componentId: request.review.componentId, id: request.review.id };
  // An agent in a sandbox cannot fetch the branch itself.
  const tip = await fetchRequestBranch(workspace, request.review);
  const events = unhandled(eventsOn(workspace, open), request.handled)
    .filter(({ thread, kind }) => tip === pull.headCommit || thread || kind === "verdict").slice(0, MOST_EVENTS);
  await clearStuckReview(workspace.store, item, "feedback", "rounds_used", "unanswered");
  if (request.round && events.length === 0) return;
  const feedback = await feedbackOf(forge, events);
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
  const stored = await changeRequest(store, request, ({ handled, round, review }) => {
    const isCurrent = review.since === request.review.since && round?.startedAt === request.round?.startedAt;
    if (!isCurrent || unhandled(events, handled).length < events.length) throw new CountedElsewhere();
    const knownCommits = [review.headCommit, pull.headCommit];
    const begun = round ?? { ...start, startedAt: timestamp(host), events: [], knownCommits, threads: [] };
    const threads = events.flatMap(({ thread }) => thread ? [{ id: thread.id, path: thread.path }] : [])
      .filter(({ id }) => !begun.threads.some((each) => each.id === id));
    return {
      handled: [...new Set([...handled, ...keysOf(events)])],
      round: { ...begun, events: [...begun.events, ...keysOf(events)], threads: [...begun.threads, ...threads] },
    };
  });
  if (!stored) throw new CountedElsewhere();
}
