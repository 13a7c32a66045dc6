import type { Workspace } from "../project/workspace.ts";
import type { Environment } from "../system/host.ts";
import { someOf } from "../system/text/text.ts";
import { mustPass, verifyCommit } from "../worktrees/checks/verify.ts";
import { advanceTarget, inTheWayOf, mergeResult } from "../worktrees/merge/landing.ts";
import { inMergeQueue, type Source } from "../worktrees/source.ts";
import { readTarget } from "../worktrees/target.ts";
import { fetchFrom } from "./remote.ts";

/**
 * Merges what other hosts have pushed to the target branch into this host's, under the checks of any merge.
 * Returns the commit to push, or an obstacle, in which case no branch has moved.
 */
export function catchUpWithRemote(
  workspace: Workspace,
  source: Source,
  env: Environment,
): Promise<{ commit: string } | { obstacle: string }> {
  const { host } = workspace;
  const { git, publication: { remote } } = source;
  return inMergeQueue(source.commonDir, host.signal, async () => {
    const read = (await readTarget(host, source))!;
    // Push only the target branch's own tip, not the user's commits that it is about to catch up with.
    const target = { ...read, commit: read.tip! };
    const { branch } = target;
    await fetchFrom(git, remote, { branch, env, signal: host.signal });
    const name = `${remote}/${branch}`;
    const theirs = (await git.commitAt(`refs/remotes/${name}`))!;
    const byHand = (fault: string) => ({
      obstacle: `${fault} In a new worktree (dev-nexus worktree prepare), run git merge ${name}, fix that and ` +
        "commit. Then merge the worktree, and push again.",
    });

    const result = await git.isAncestor(theirs, target.commit)
      ? { commit: target.commit }
      : await mergeResult(source, target, theirs, { squash: false, message: `Merge ${name} into ${branch}` });
    if ("conflicts" in result) {
      return byHand(`${name} conflicts with ${branch} in ${someOf(result.conflicts) || "a renamed folder"}.`);
    }
    const { commit } = result;
    const isNew = commit !== theirs && commit !== target.commit;
    const checks = isNew && mustPass(source) ? await verifyCommit(workspace, source, commit, {}) : [];
    const failure = checks.find(({ status }) => status === "failed");
    if (failure) return byHand(`With ${name} merged into ${branch}, \`${failure.command}\` ${failure.summary}.`);

    const inTheWay = await inTheWayOf(host, source, target, commit);
    if (inTheWay) {
      const what = inTheWay.operation ? `an unfinished ${inTheWay.operation}` : someOf(inTheWay.files);
      return { obstacle: `${name} cannot be merged in ${inTheWay.folder}, because of ${what} there.` };
    }
    const hasMoved = await advanceTarget(host, source, target, commit, `merge ${name}`);
    return hasMoved ? { commit } : { obstacle: `${branch} moved while ${name} was merged into it. Push again.` };
  });
}
