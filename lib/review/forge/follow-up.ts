import { ownerOfReview } from "../../coordination/pull-requests.ts";
import { Git } from "../../git/git.ts";
import { listCheckouts } from "../../git/refs.ts";
import { componentOf } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { forgeOf } from "../../publication/forges/forge.ts";
import { answerRound } from "../../publication/replies.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { findStuckReview } from "../../store/attention/stuck-reviews.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { isOutage } from "../../store/store.ts";
import type { Landing } from "../../store/work/landings.ts";
import { changeRequest, watchedRequests } from "../../store/work/requests.ts";
import { pendingReviews, type Review } from "../../store/work/reviews.ts";
import { explain, messageOf } from "../../system/errors.ts";
import { isFolder } from "../../system/files/files.ts";
import { isThisCheckout } from "../../worktrees/merge/record-landing.ts";
import { findSubject, type Subject } from "../../worktrees/subject.ts";
import { publishRequest, showAssessment } from "./assessment.ts";
import { isRunLive, waitingHandoff } from "./handoffs.ts";
import { reportStuck, reportUnanswered } from "./stuck.ts";

/**
 * Finishes what handoffs have left open once their runs are over: the request, the replies, and the proof in its body.
 * It sends nothing to a forge unless one of these is due.
 */
export async function followUpHandoffs(workspace: Workspace): Promise<void> {
  const { host, store } = workspace;
  function warnOf(item: ItemRef, error: unknown): void {
    if (isOutage(error)) throw error;
    host.warn(`The pull request of ${formatRef(item)} is not up to date: ${messageOf(error)}`);
  }
  for (const review of await pendingReviews.list(store)) {
    try {
      const handoff = await waitingHandoff(store, review);
      if (host.signal.aborted || await isRunLive(workspace, handoff)) continue;
      await publishIfDue(workspace, review, handoff);
      await concludeRound(workspace, review, handoff);
    } catch (error) {
      warnOf(review, error);
    }
  }
  // This includes a request whose item no longer waits, as when the reviewer agent has just sent it back.
  for (const { review } of await watchedRequests.list(store)) {
    if (host.signal.aborted || await isRunLive(workspace, await waitingHandoff(store, review))) continue;
    await showAssessment(workspace, review).catch((error) => warnOf(review, error));
  }
}

/** Repeats a `publication request` that failed, or makes the one that an agent left out. */
async function publishIfDue(workspace: Workspace, review: Review, handoff: Landing | undefined): Promise<void> {
  const { host, project, store } = workspace;
  const owner = ownerOfReview(workspace, review);
  const { strategy, push } = owner.publication;
  if (strategy !== "review_handoff" || !push || !review.branch) return;
  const stuck = await findStuckReview(store, review);
  const request = await watchedRequests.get(store, formatRef(review));
  const hasFailed = stuck?.cause === "not_opened";
  const isPublished = request?.review.branch === review.branch && request.review.headCommit === review.headCommit;
  // A person who hands work off may want to look at it before it is pushed.
  const isExpected = !!request?.round || (!!handoff?.runId && project.automation.review.maxRounds > 0);
  const checkout = stuck?.retry?.checkout ?? handoff?.checkout;
  if (!(hasFailed || (!isPublished && isExpected)) || (checkout && !isThisCheckout(workspace, checkout))) return;
  if (!hasFailed && !await hasForge(workspace, review)) return;

  const subject = await checkoutAt(workspace, review, [review.headCommit, stuck?.retry?.commit]);
  if (!subject) {
    const detail = `No checkout has ${review.branch} at ${review.headCommit.slice(0, 10)}, as it was handed off.`;
    if (!hasFailed) await reportStuck(workspace, review, { cause: "not_opened", detail });
    return;
  }
  const input = { ...stuck?.retry?.input, currentPath: subject.git.folder };
  const { request: opened, decision } = await publishRequest(workspace, subject, input);
  if (!opened) host.warn(`The pull request of ${formatRef(review)} is not up to date: ${decision.reason}`);
}

/** Work may be pushed to a plain remote, where there are no requests. Any other fault is for the request to report. */
function hasForge(workspace: Workspace, review: Review): Promise<boolean> {
  return forgeOf(workspace, componentOf(workspace.project, review.componentId), ownerOfReview(workspace, review))
    .then(() => true, (error) => explain(error).code !== "no_forge");
}

/** A checkout of the review's branch at one of `commits`. What was committed after those is not ours to publish. */
async function checkoutAt(
  workspace: Workspace,
  review: Review,
  commits: (string | null | undefined)[],
): Promise<Subject | undefined> {
  const git = new Git(workspace.host, ownerOfReview(workspace, review).sourceRoot);
  const tip = await git.commitAt(`refs/heads/${review.branch}`);
  if (!tip || !commits.includes(tip)) return;
  const workItemId = formatRef(review);
  let currentPath = (await listCheckouts(git))
    .find(({ branchName, folder }) => branchName === review.branch && isFolder(folder))?.folder;
  if (!currentPath) {
    const { prepareWorktree } = await import("../../worktrees/prepare/prepare.ts");
    const place = { branchName: review.branch!, projectMeta: review.scope === "project" };
    const prepared = await prepareWorktree(workspace, { workItemId, ...place, fetchBranch: fetchRequestBranch });
    currentPath = prepared.worktree.worktreePath;
  }
  return findSubject(workspace, { workItemId, currentPath });
}

/** Ends the round of an item that awaits review again. If nothing was pushed, a person is told. */
async function concludeRound(workspace: Workspace, item: ItemRef, handoff: Landing | undefined): Promise<void> {
  const { project, store } = workspace;
  const request = await watchedRequests.get(store, formatRef(item));
  const review = await pendingReviews.get(store, formatRef(item));
  if (!request?.round || !review || review.since === request.round.endedWait) return;
  // Only the machine that made the handoff has its commits.
  if (handoff && !isThisCheckout(workspace, handoff.checkout)) return;
  if ((await findStuckReview(store, item))?.cause === "not_opened") return;
  const owner = ownerOfReview(workspace, review);
  const connect = () => forgeOf(workspace, componentOf(project, item.componentId), owner);
  if (await answerRound(workspace, owner, connect, request)) return;
  await reportUnanswered(workspace, request, request.round);
  await changeRequest(
    store,
    request,
    ({ round, unanswered }) => ({ round: undefined, unanswered: round ?? unanswered }),
  );
}
