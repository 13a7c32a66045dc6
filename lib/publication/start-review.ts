import { holdForReview } from "../backlog/claims/claims.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, isClosed } from "../store/records.ts";
import { watchRequest } from "../store/work/requests.ts";
import { pendingReviews } from "../store/work/reviews.ts";
import { timestamp } from "../system/host.ts";
import { describeLanding, recordLanding } from "../worktrees/merge/record-landing.ts";
import type { Subject } from "../worktrees/subject.ts";
import { readTarget } from "../worktrees/target.ts";
import { isOnAny } from "./target-tips.ts";

/** Makes the subject's item wait for its branch to land, and has its request watched. If it cannot, says why. */
export async function startReview(
  workspace: Workspace,
  { located, item, git, scope, owner }: Subject,
  { branch, headCommit, verificationSummary }: Record<"branch" | "headCommit" | "verificationSummary", string | null>,
  request?: { number: number; url: string; state: string },
): Promise<string | undefined> {
  const { host, store } = workspace;
  if (!located || !item) return "no work item is known.";
  if (isClosed(item.status)) return `it is ${item.status}.`;
  if (!headCommit) return `${git.folder} has no commit.`;
  const target = await readTarget(host, owner);
  const baseCommit = target && await git.runOrNull(["merge-base", target.commit, headCommit]);
  if (!baseCommit) return `the work shares no history with ${target?.branch ?? "a target branch"}.`;
  // Such a branch would count as landed at once, although its work may only be uncommitted or elsewhere.
  if (await isOnAny(git, headCommit, target.landedOn)) {
    return `${branch ?? headCommit} holds nothing that ${target.branch} lacks. ` +
      "Commit the work and name its worktree, or set the item to done.";
  }
  const work = { scope, branch, headCommit, baseCommit, targetBranch: target.branch, verificationSummary };
  // In this order, a crash in between cannot leave an item in_progress that nothing watches.
  const review = { ...located.ref, ...work, since: timestamp(host) };
  await store.transaction(async (store) => {
    await pendingReviews.put(store, formatRef(review), review);
    if (!request || !branch) return;
    const { number, url, state } = request;
    const watched = { review: { ...review, branch }, ownerId: owner.id, number, url, pushedAt: review.since };
    await watchRequest(store, state === "closed" ? { ...watched, round: undefined } : watched);
  });
  const landing = await describeLanding(workspace, git, {
    kind: "handoff",
    scope,
    componentId: owner.id,
    workItem: { ...located.ref, title: item.title, confidential: item.confidential },
    branch,
    targetBranch: target.branch,
    baseCommit,
    commit: headCommit,
    defaultCommit: target.defaultCommit,
  });
  await recordLanding(workspace, landing);
  await holdForReview(workspace, located.ref);
}
