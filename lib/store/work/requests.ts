import { collection } from "../collection.ts";
import { formatRef, type ItemRef } from "../records.ts";
import type { Store } from "../store.ts";
import type { Review } from "./reviews.ts";

/** The time from when an item with an open request is eligible again until its next push. */
export interface Round {
  startedAt: string;
  /** The `since` of the wait that the round ended. If that wait is still stored, the item has yet to be reopened. */
  endedWait: string | null;
  /** False if a person made the item eligible. */
  isAutomatic: boolean;
  /** The keys of the events that it carries. */
  events: string[];
  /** Commits that are no answer to the feedback: the head that it was about, and what reviewers have pushed since. */
  knownCommits: string[];
  /** The threads that get a reply after the push. */
  threads: { id: string; path: string | null }[];
}

/** An item's pull or merge request, from its opening until it is merged or the item is closed. */
export interface WatchedRequest {
  /** As of the last push. */
  review: Review & { branch: string };
  /** The component or project whose repository has the branch. */
  ownerId: string;
  number: number;
  url: string;
  /** When its last commit was first pushed. */
  pushedAt: string;
  /** The keys of the events that an agent has been given. */
  handled: string[];
  round?: Round;
  /** The last round that ended without a push. Read it with `unansweredRound`. */
  unanswered?: Round;
  /** Since when each look at it has been held up by something that usually passes, such as an outage. */
  delayedSince?: string;
  /** The head that was last seen on the forge, and since when. */
  head?: { commit: string; seenAt: string };
  /** Whether any of its commits has had a check. */
  hasChecks?: boolean;
  /** The proof and flags that its body was last given. */
  assessment?: string;
}

/** By `COMPONENT:ID`. */
export const watchedRequests = collection<WatchedRequest>("watched-request:");

/** Changes the record in one transaction, unless another request has taken its place. Returns the new record. */
export function changeRequest(
  store: Store,
  { review, url }: WatchedRequest,
  change: (stored: WatchedRequest) => Partial<WatchedRequest>,
): Promise<WatchedRequest | undefined> {
  return store.transaction(async (store) => {
    const stored = await watchedRequests.get(store, formatRef(review));
    if (stored?.url !== url) return;
    const changed = { ...stored, ...change(stored) };
    await watchedRequests.put(store, formatRef(review), changed);
    return changed;
  });
}

/** Once DevNexus has pushed again, as for a person who took over, it is the reviewer's turn. */
export function unansweredRound({ unanswered, review }: WatchedRequest): Round | undefined {
  return unanswered?.knownCommits.includes(review.headCommit) ? unanswered : undefined;
}

/** It takes over what the last round left unanswered. `head` is the commit that the forge shows. */
export function newRound(
  request: WatchedRequest,
  start: Pick<Round, "startedAt" | "endedWait" | "isAutomatic">,
  head = request.review.headCommit,
): Round {
  const { events = [], threads = [] } = unansweredRound(request) ?? {};
  return { ...start, events, threads, knownCommits: [request.review.headCommit, head] };
}

/** A request that is no longer watched. More work on its item starts on a new branch. */
export interface EndedRequest extends WatchedRequest {
  /** The commits that were merged, perhaps as a squash. Null if the item was closed without a merge. */
  mergedCommits: string[] | null;
}

/** By `COMPONENT:ID`, a line end and `OWNER:BRANCH`. */
const endedRequests = collection<EndedRequest>("ended-request:");
const endedKey = ({ review, ownerId }: WatchedRequest) => `${formatRef(review)}\n${ownerId}:${review.branch}`;

export function endedRequestsOf(store: Store, item: ItemRef): Promise<EndedRequest[]> {
  return endedRequests.list(store, `${formatRef(item)}\n`);
}

/** Starts or renews the watch. What is known of the same request is kept, also if its watch had ended. */
export function watchRequest(store: Store, request: Omit<WatchedRequest, "handled">): Promise<WatchedRequest> {
  return store.transaction(async (store) => {
    const fresh = { ...request, handled: [] };
    const key = formatRef(request.review);
    const known = await watchedRequests.get(store, key) ?? await endedRequests.get(store, endedKey(fresh));
    const pushedAt = known?.review.headCommit === request.review.headCommit ? known.pushedAt : request.pushedAt;
    const watched = known?.url === request.url ? { ...known, ...request, pushedAt } : fresh;
    await endedRequests.delete(store, endedKey(fresh));
    await watchedRequests.put(store, key, watched);
    return watched;
  });
}

export function endRequest(store: Store, request: WatchedRequest, mergedCommits: string[] | null): Promise<void> {
  return store.transaction(async (store) => {
    const key = formatRef(request.review);
    const stored = await watchedRequests.get(store, key);
    if (stored?.url !== request.url) return;
    await endedRequests.put(store, endedKey(stored), { ...stored, round: undefined, mergedCommits });
    await watchedRequests.delete(store, key);
  });
}
