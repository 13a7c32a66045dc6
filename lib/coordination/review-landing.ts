import { findAcross } from "../backlog/item-address.ts";
import { updateWorkItem } from "../backlog/work-items.ts";
import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { fetchFrom } from "../publication/remote-git.ts";
import { isOnAny, tipsOf } from "../publication/target-tips.ts";
import { formatRef } from "../store/records.ts";
import { deleteReview, type Review } from "../store/reviews.ts";
import { messageOf } from "../system/errors.ts";
import { Git } from "../system/git.ts";

export async function settle(workspace: Workspace, reviews: Review[]): Promise<Review[]> {
  const landed: Review[] = [];
  const fetches = new Map<string, Promise<void>>();
  for (const review of reviews) {
    try {
      const item = (await findAcross(workspace, [review])).get(formatRef(review));
      // Any other status is someone's decision, which ends the wait.
      if (item?.status === "in_progress") {
        if (!await hasLanded(workspace, review, fetches)) continue;
        await updateWorkItem(workspace, { id: review.id, componentId: review.componentId, status: "done" });
        landed.push(review);
      }
      await deleteReview(workspace.store, review);
    } catch (error) {
      workspace.host.warn(`Could not tell whether ${formatRef(review)} has landed: ${messageOf(error)}`);
    }
  }
  return landed;
}

/** `fetches` lets the reviews of one pass share a fetch. */
async function hasLanded(workspace: Workspace, review: Review, fetches: Map<string, Promise<void>>): Promise<boolean> {
  const { host, project } = workspace;
  const component = componentOf(project, review.componentId);
  const { remote, push } = component.publication;
  const git = new Git(host, review.scope === "project" ? project.root : component.sourceRoot);
  const tip = await tipOf(git, review);
  const isOnTarget = async () => isOnAny(git, tip, await tipsOf(git, review.targetBranch, remote));
  if (await isOnTarget()) return true;
  if (!push) return false;
  const key = JSON.stringify([git.folder, remote, review.targetBranch]);
  if (!fetches.has(key)) fetches.set(key, fetchFrom(workspace, component, git, review.targetBranch));
  await fetches.get(key);
  return isOnTarget();
}

/** The branch as it is now, unless it is gone or no longer holds the work: reset to the target, it has not landed. */
async function tipOf(git: Git, { branch, headCommit, baseCommit }: Review): Promise<string> {
  const tip = branch && await git.commitAt(`refs/heads/${branch}`);
  if (!tip || tip === headCommit) return headCommit;
  if (await git.isAncestor(headCommit, tip)) return tip;
  const [handedOver, present] = await Promise.all([headCommit, tip].map((end) => authorings(git, baseCommit, end)));
  return handedOver.some((each) => present.includes(each)) ? tip : headCommit;
}

/** Who changed which file when. A rebase or an amendment keeps that. */
async function authorings(git: Git, base: string, tip: string): Promise<string[]> {
  const log = await git.run(["log", "--format=%x01%at %ae", "--name-only", "--no-show-signature", `${base}..${tip}`]);
  return log.split("\x01").flatMap((commit) => {
    const [author, ...files] = commit.split("\n").filter(Boolean);
    return files.map((file) => `${author} ${file}`);
  });
}
