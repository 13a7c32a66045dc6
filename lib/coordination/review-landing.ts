import { noteReviewLanded } from "../backlog/attempts/recording.ts";
import { findAcross, locate } from "../backlog/item-address.ts";
import { type ItemLookup, readWaitingItems } from "../backlog/waiting-items.ts";
import { updateWorkItem } from "../backlog/work-items.ts";
import { Git } from "../git/git.ts";
import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { gitEnvironment } from "../publication/identity/git-identity.ts";
import { fetchFrom, readRemote } from "../publication/remote.ts";
import { isOnAny } from "../publication/target-tips.ts";
import { clearStuckReview, markReviewStuck } from "../store/attention/stuck-reviews.ts";
import { formatRef } from "../store/records.ts";
import { pendingReviews, type Review } from "../store/work/reviews.ts";
import { messageOf } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { acceptHandoffs } from "../worktrees/merge/record-landing.ts";
import { ownerOf } from "../worktrees/subject.ts";
import { readTarget } from "../worktrees/target.ts";
import { type PullReading, readPullRequests } from "./pull-requests.ts";

/** What the trackers and forges have just said of the reviews. */
interface Known {
  readItem: ItemLookup;
  readings: Map<string, PullReading>;
}

export async function completeIfLanded(workspace: Workspace, reviews: Review[], known?: Known): Promise<Review[]> {
  const { host, store } = workspace;
  const readItem = known?.readItem ?? await readWaitingItems(workspace, reviews);
  const readings = known?.readings ?? await readPullRequests(workspace, reviews);
  const landed: Review[] = [];
  const fetches = new Map<string, Promise<void>>();
  for (const review of reviews) {
    try {
      const statusNow = async () => (await findAcross(workspace, [review])).get(formatRef(review))?.status;
      const status = readItem(review)?.status;
      const landing = landingOf(workspace, review, readings.get(formatRef(review)), fetches);
      // A forge closes a merged request's issue itself. Fetch, so that dependent items start from the merge.
      if (status === "done") await landing.fetchTarget();
      if (status === "in_progress" && !await landing.hasLanded()) continue;
      // The check may have been slow, so read the review and status again. A status that someone changed ends the wait.
      if ((await pendingReviews.get(store, formatRef(review)))?.since !== review.since) continue;
      if (status === "in_progress" || (status === "done" && await landing.hasLanded())) {
        await noteReviewLanded(workspace, review);
      }
      if (status === "in_progress" && await statusNow() === status) {
        // The forge may have closed the issue at the merge, and a person reopened it with our label still on it.
        const { ref, tracker } = await locate(workspace, review);
        const wasReopened = await tracker.wasReopenedSince?.(ref.id, review.since);
        await updateWorkItem(workspace, { ...ref, status: wasReopened ? "todo" : "done" });
        await acceptHandoffs(workspace, review);
        landed.push(review);
      }
      await store.transaction(async (store) => {
        const isSame = (await pendingReviews.get(store, formatRef(review)))?.since === review.since;
        if (isSame) await pendingReviews.delete(store, formatRef(review));
      });
      await clearStuckReview(store, review);
    } catch (error) {
      host.warn(`Could not tell whether ${formatRef(review)} has landed: ${messageOf(error)}`);
    }
  }
  return landed;
}

/** `fetches` lets the reviews of one pass share a fetch. */
function landingOf(
  workspace: Workspace,
  review: Review,
  reading: PullReading | undefined,
  fetches: Map<string, Promise<void>>,
): { fetchTarget(): Promise<void>; hasLanded(): Promise<boolean> } {
  const { host, project, store } = workspace;
  const component = componentOf(project, review.componentId);
  const owner = ownerOf(workspace, component, review.scope);
  const { remote, push } = owner.publication;
  const git = new Git(host, owner.sourceRoot);

  async function fetchNow(): Promise<void> {
    const env = await gitEnvironment(workspace, component, owner, (await readRemote(git, remote)).url);
    await fetchFrom(git, remote, { branch: review.targetBranch, env });
  }

  async function fetchTarget(): Promise<void> {
    const key = `${owner.id}:${review.targetBranch}`;
    if (push && !fetches.has(key)) fetches.set(key, fetchNow());
    await fetches.get(key);
  }

  async function isOnTarget(): Promise<boolean> {
    const target = await readTarget(host, {
      ...owner,
      publication: { ...owner.publication, targetBranch: review.targetBranch },
    });
    return !!target && isOnAny(git, await tipOf(git, review), target.landedOn);
  }

  /** Git cannot tell when a reviewer changed the work before squashing it. */
  async function isRequestMerged(): Promise<boolean> {
    if (!reading) return false;
    if ("error" in reading) throw reading.error;
    const { pull } = reading;
    if (pull.state === "closed") {
      host.warn(`${pull.url} was closed unmerged, and ${formatRef(review)} still awaits review.`);
      const { componentId, id } = review;
      await markReviewStuck(store, { componentId, id, cause: "closed", detail: pull.url, since: timestamp(host) });
    } else await clearStuckReview(store, review, "closed");
    if (pull.state !== "merged" || pull.targetBranch !== review.targetBranch) return false;
    // The branch may have been used again, for work that this request never held.
    if (reading.commit !== review.headCommit && !await git.isAncestor(review.headCommit, pull.headCommit)) return false;
    await fetchNow();
    return true;
  }

  async function hasLanded(): Promise<boolean> {
    if (await isOnTarget()) return true;
    if (!push) return false;
    await fetchTarget();
    return await isOnTarget() || isRequestMerged();
  }

  return { fetchTarget, hasLanded };
}

/** The branch's tip, or the handed-over commit if the branch is gone or has lost the work, as after a reset. */
async function tipOf(git: Git, { branch, headCommit, baseCommit }: Review): Promise<string> {
  const tip = branch && await git.commitAt(`refs/heads/${branch}`);
  if (!tip || tip === headCommit) return headCommit;
  if (await git.isAncestor(headCommit, tip)) return tip;
  // Another host has gone on with the work, and this one's branch is from an earlier round.
  if (!await git.commitAt(headCommit) || !await git.commitAt(baseCommit)) return headCommit;
  const [handedOver, present] = await Promise.all([headCommit, tip].map((end) => authorings(git, baseCommit, end)));
  return handedOver.some((each) => present.includes(each)) ? tip : headCommit;
}

/** The author, time and file of each change. These survive a rebase or an amend. */
async function authorings(git: Git, base: string, tip: string): Promise<string[]> {
  const log = await git.runOrThrow([
    "log",
    "--format=%x01%at %ae",
    "--name-only",
    "--no-show-signature",
    `${base}..${tip}`,
  ]);
  return log.split("\x01").flatMap((commit) => {
    const [author, ...files] = commit.split("\n").filter(Boolean);
    return files.map((file) => `${author} ${file}`);
  });
}
