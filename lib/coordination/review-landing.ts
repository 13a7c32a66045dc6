import { findAcross } from "../backlog/item-address.ts";
import { updateWorkItem } from "../backlog/work-items.ts";
import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef } from "../store/records.ts";
import { deleteReview, type Review } from "../store/reviews.ts";
import { messageOf } from "../system/errors.ts";
import { branchHasLanded } from "../system/git-landed.ts";
import { Git } from "../system/git.ts";

export async function settle(workspace: Workspace, reviews: Review[]): Promise<Review[]> {
  const landed: Review[] = [];
  for (const review of reviews) {
    try {
      const item = (await findAcross(workspace, [review])).get(formatRef(review));
      // Any other status is someone's decision, which ends the wait.
      if (item?.status === "in_progress") {
        if (!await hasLanded(workspace, review)) continue;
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

async function hasLanded({ host, project }: Workspace, review: Review): Promise<boolean> {
  const { sourceRoot, publication: { remote } } = componentOf(project, review.componentId);
  const git = new Git(host, review.scope === "project" ? project.root : sourceRoot);
  const tip = await tipOf(git, review);
  for (const ref of [`refs/heads/${review.targetBranch}`, `refs/remotes/${remote}/${review.targetBranch}`]) {
    const target = await git.commitAt(ref);
    if (target && await branchHasLanded(git, tip, target)) return true;
  }
  return false;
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
