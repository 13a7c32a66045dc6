import { holdForReview } from "../backlog/claims.ts";
import type { Workspace } from "../project/workspace.ts";
import { isClosed } from "../store/records.ts";
import { saveReview } from "../store/reviews.ts";
import { timestamp } from "../system/host.ts";
import type { GitState } from "../worktrees/git-state.ts";
import type { Subject } from "../worktrees/subject.ts";
import { isOnAny, targetTipsOf } from "./target-tips.ts";

/** Makes the subject's item wait for its branch to land. If it cannot, says why. */
export async function startReview(
  workspace: Workspace,
  { component, located, item, git, scope }: Subject,
  { branch, headCommit }: Pick<GitState, "branch" | "headCommit">,
  targetBranch: string | null,
): Promise<string | undefined> {
  if (!located || !item) return "no work item is known.";
  if (isClosed(item.status)) return `it is ${item.status}.`;
  if (!headCommit || !targetBranch) return `${git.folder} has no commit on a branch.`;
  const targets = await targetTipsOf(git, targetBranch, { ...component, ...component.publication });
  const baseCommit = targets.length > 0 && await git.ask(["merge-base", targets[0].commit, headCommit]);
  if (!baseCommit) return `the work shares no history with ${targetBranch}.`;
  // Such a branch would count as landed at once, although its work may only be uncommitted or elsewhere.
  if (await isOnAny(git, headCommit, targets)) {
    return `${branch ?? headCommit} holds nothing that ${targetBranch} lacks. ` +
      "Commit the work and name its worktree, or set the item to done.";
  }
  const { ref } = located;
  const since = timestamp(workspace.host);
  // In this order, a crash in between cannot leave an item in_progress that nothing watches.
  await saveReview(workspace.store, { ...ref, scope, branch, headCommit, baseCommit, targetBranch, since });
  await holdForReview(workspace, ref);
}
