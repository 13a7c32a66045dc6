import { holdForReview } from "../../backlog/claims/claims.ts";
import { readClaims } from "../../backlog/claims/snapshot.ts";
import { findAcross } from "../../backlog/item-address.ts";
import { liveHolders } from "../../backlog/runs/holders.ts";
import { readWaitingItems } from "../../backlog/waiting-items.ts";
import { ownerOfReview, type PullReading, readPullRequests } from "../../coordination/pull-requests.ts";
import { completeIfLanded } from "../../coordination/review-landing.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { clearStuckReview } from "../../store/attention/stuck-reviews.ts";
import { formatRef, isClosed, type TrackedItem } from "../../store/records.ts";
import { storedAttemptsOf } from "../../store/runs/attempts.ts";
import { isOutage } from "../../store/store.ts";
import { saveLanding } from "../../store/work/landings.ts";
import {
  changeRequest,
  endedRequestsOf,
  endRequest,
  type WatchedRequest,
  watchedRequests,
  watchRequest,
} from "../../store/work/requests.ts";
import { pendingReviews, type Review } from "../../store/work/reviews.ts";
import { explain, messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { acceptHandoffs } from "../../worktrees/merge/record-landing.ts";
import { reopenItem } from "../decisions/revise.ts";
import { blindSpotOf } from "./events.ts";
import { followUpHandoffs } from "./follow-up.ts";
import { handoffsOf, isRunLive, waitingHandoff } from "./handoffs.ts";
import { addToRound, heedFeedback, type OpenRequest } from "./rounds.ts";
import { noteDelay, reportUnanswered, reportUnreadable } from "./stuck.ts";

/**
 * One look at all that awaits review: completes what has landed, and acts on what the forges say of the rest. A
 * repository or service that cannot be read is a warning, and its items keep waiting.
 */
export async function watchReviews(workspace: Workspace): Promise<void> {
  const { host, store } = workspace;
  const reviews = await pendingReviews.list(store);
  const watched = await watchedRequests.list(store);
  const others = watched.map(({ review }) => review)
    .filter((review) => !reviews.some((each) => formatRef(each) === formatRef(review)));
  // Items are read first. A forge closes an issue after the merge, so a closed item is never beside a stale request.
  const readItem = await readWaitingItems(workspace, [...reviews, ...others]);
  const readings = await readPullRequests(workspace, [...reviews, ...others], { awaitsConflicts: true });
  for (const review of reviews.filter((each) => !watched.some(({ review }) => formatRef(each) === formatRef(review)))) {
    const reading = readings.get(formatRef(review));
    if (reading && "pull" in reading) watched.push(...await startWatching(workspace, review, reading));
  }
  const landed = (await completeIfLanded(workspace, reviews, { readings, readItem })).map(formatRef);
  await followUpHandoffs(workspace);

  for (const { review: { since }, url, review } of watched) {
    const key = formatRef(review);
    try {
      const [request, reading] = [await watchedRequests.get(store, key), readings.get(key)];
      // A push since the forge was asked has outdated its answer.
      if (host.signal.aborted || request?.review.since !== since || reading?.url !== url) continue;
      if ("error" in reading) await reportFailure(workspace, request, reading.error);
      else if (landed.includes(key)) await endAsMerged(workspace, request);
      else await noteDelay(workspace, request, await actOn(workspace, { request, ...reading }, readItem(review)));
    } catch (error) {
      if (isOutage(error)) throw error;
      host.warn(`The feedback on ${url} could not be passed on: ${messageOf(error)}`);
      const request = await watchedRequests.get(store, key);
      if (request && !host.signal.aborted) await noteDelay(workspace, request, messageOf(error));
    }
  }
}

/** For a request that an earlier release opened, or whose change was restored. */
async function startWatching(
  workspace: Workspace,
  review: Review,
  { url, commit, pull: { number } }: Extract<PullReading, { pull: unknown }>,
): Promise<WatchedRequest[]> {
  const ended = (await endedRequestsOf(workspace.store, review)).find((each) => each.url === url);
  if (ended?.mergedCommits) return [];
  const pushed = { ...review, branch: review.branch!, headCommit: commit };
  const ownerId = ownerOfReview(workspace, review).id;
  return [await watchRequest(workspace.store, { review: pushed, ownerId, number, url, pushedAt: review.since })];
}

/** An outage usually passes by itself, and a refusal does not. */
async function reportFailure(workspace: Workspace, request: WatchedRequest, error: unknown): Promise<void> {
  const { code, message, hint } = explain(error);
  if (code === "tracker_unavailable") await noteDelay(workspace, request, message);
  else if (code !== "interrupted") await reportUnreadable(workspace, request, `${message} ${hint}`);
}

/** Returns what holds the request up, if that is likely to pass. */
async function actOn(workspace: Workspace, open: OpenRequest, item: TrackedItem | undefined): Promise<string | void> {
  const { project, store } = workspace;
  const { request, pull } = open;
  const { round, review: ref } = request;
  const blindSpot = blindSpotOf(pull);
  if (blindSpot) await reportUnreadable(workspace, request, `${blindSpot} Give it that right.`);
  else await clearStuckReview(store, ref, "unreadable");
  const review = await pendingReviews.get(store, formatRef(ref));
  const isClaimed = !!(await readClaims(workspace, ref)).on(ref);

  if (!item || isClosed(item.status)) {
    if (review) return;
    if (pull.state === "merged") return endAsMerged(workspace, request);
    if (pull.state === "open" && await wasClosedByAgent(workspace, request)) {
      return reportUnanswered(workspace, request, round!, { isItemClosed: true });
    }
    await clearStuckReview(store, ref);
    return endRequest(store, request, null);
  }
  if (review) {
    if (pull.state === "merged") return endRequest(store, request, await commitsOf(workspace, request));
    if (item.status !== "in_progress" || pull.state !== "open" || review.branch !== ref.branch) return;
    // A kill or an outage came between storing the round and reopening the item.
    if (round?.endedWait === review.since) {
      await reopenItem(workspace, ref);
      return clearStuckReview(store, ref);
    }
    if (isClaimed || await isRunLive(workspace, await waitingHandoff(store, ref))) return;
    if (round) return "The machine that worked on its last feedback has yet to push, or to reply on the threads.";
    return heedFeedback(workspace, open, review);
  }

  // The item is open, and does not wait for its request.
  if (isClaimed) return;
  if (pull.state === "merged" && !round) return endAsMerged(workspace, request);
  const { statuses } = project.automation.selector;
  const isEligible = ["ready", ...statuses.length > 0 ? statuses : ["todo"]].includes(item.status);
  const isOvertaken = pull.state === "merged" || (pull.state === "closed" && !!round?.isAutomatic && isEligible);
  if (isOvertaken || (item.status === "in_progress" && pull.state === "open" && await isLeftAlone(workspace, ref))) {
    return waitAgain(workspace, open);
  }
  if (!isEligible) return;
  await (pull.state === "open" ? addToRound(workspace, open) : fetchRequestBranch(workspace, ref));
}

/** Whether the item is in progress although nobody is at work on it. An agent need not claim what it works on. */
async function isLeftAlone(workspace: Workspace, ref: Review): Promise<boolean> {
  if ((await liveHolders(workspace)).length > 0) return false;
  return (await findAcross(workspace, [ref])).get(formatRef(ref))?.status === "in_progress";
}

/** Whether an agent that was given feedback has closed the item, and left the request as it was. */
async function wasClosedByAgent({ store }: Workspace, { review, round }: WatchedRequest): Promise<boolean> {
  const last = (await storedAttemptsOf(store, review)).at(-1);
  return !!round && last?.attempt.outcome === "closed" && !last.endedByOthers &&
    last.attempt.startedAt >= round.startedAt;
}

/** Makes an item await review again, as after its last push. A request that is merged or closed needs no agent. */
async function waitAgain(workspace: Workspace, { request, forge, pull }: OpenRequest): Promise<void> {
  const { host, store } = workspace;
  const review = { ...request.review, since: timestamp(host) };
  await store.transaction(async (store) => {
    await pendingReviews.put(store, formatRef(review), review);
    const landing = await waitingHandoff(store, review);
    if (landing) await saveLanding(store, { ...landing, sentBackAt: undefined });
    // No agent was given the events of a closed request, so they count again if it is reopened.
    await changeRequest(store, request, ({ handled, round }) => ({
      handled: pull.state === "open" ? handled : handled.filter((key) => !round?.events.includes(key)),
      round: undefined,
      ...round && pull.state === "open" && { unanswered: round },
    }));
  });
  if (request.round && pull.state === "open") await reportUnanswered(workspace, request, request.round);
  await holdForReview(workspace, review);
  const readings = new Map([[formatRef(review), { url: request.url, commit: review.headCommit, forge, pull }]]);
  const readItem = await readWaitingItems(workspace, [review]);
  if ((await completeIfLanded(workspace, [review], { readings, readItem })).length > 0) {
    await endAsMerged(workspace, request);
  }
}

async function endAsMerged(workspace: Workspace, request: WatchedRequest): Promise<void> {
  await acceptHandoffs(workspace, request.review);
  await clearStuckReview(workspace.store, request.review);
  await endRequest(workspace.store, request, await commitsOf(workspace, request));
}

/** The commits that were handed off on the request's branch, up to its last push. */
async function commitsOf({ store }: Workspace, { review }: WatchedRequest): Promise<string[]> {
  const handoffs = (await handoffsOf(store, review)).filter(({ branch }) => branch === review.branch);
  const pushed = handoffs.slice(0, handoffs.findLastIndex(({ commit }) => commit === review.headCommit) + 1);
  return [...new Set(pushed.flatMap(({ commitIds }) => commitIds))];
}
