import { gitDirOf } from "../../git/files.ts";
import { enclosingCheckout, type Git } from "../../git/git.ts";
import { operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { changeRequest, type WatchedRequest } from "../../store/work/requests.ts";

/**
 * Brings what others have pushed to a request's branch, as last fetched, into the checkout of `git`. If that cannot be
 * done, the checkout stays as it was, and the result says what to do.
 */
export async function takeInPushedCommits(
  { host, store }: Workspace,
  git: Git,
  remote: string,
  request: WatchedRequest,
): Promise<{ summary: string; remedy: string } | undefined> {
  const name = `${remote}/${request.review.branch}`;
  const ref = `refs/remotes/${name}`;
  const [theirs, before] = await Promise.all([git.commitAt(ref), git.commitAt("HEAD")]);
  if (!theirs || !before) return;
  const isOurs = theirs === request.review.headCommit;
  const noteKnown = (...commits: string[]) =>
    changeRequest(store, request, ({ round }) => ({
      round: round && { ...round, knownCommits: [...new Set([...round.knownCommits, ...commits])] },
    }));
  if (await git.isAncestor(theirs, before)) {
    // A new worktree starts at their commit. It may also be the agent's own, pushed with `publication push`.
    const lastMove = await git.runOrNull(["reflog", "--max-count=1", "--format=%gs", ref, "--"]);
    if (!isOurs && lastMove !== "update by push") await noteKnown(theirs);
    return;
  }

  // A merge or rebase that someone has begun is theirs to finish, and must not be aborted below.
  if (await operationAt(host, gitDirOf(enclosingCheckout(git.folder)!.top))) return;

  // As for `git pull --rebase`, the reflog tells which of the local commits were on the remote before.
  const fork = await git.runOrNull(["merge-base", "--fork-point", ref, before]);
  const wasRewritten = fork !== null && !await git.isAncestor(fork, theirs);
  // The pushed commits were rewritten here. A merge would bring the old ones back, so the push is left to be refused.
  if (isOurs && !wasRewritten && !await git.isAncestor(before, theirs)) return;
  const command = !wasRewritten
    ? ["merge", "--ff", "--no-edit", "--no-autostash", name]
    : fork === before
    ? ["reset", "--keep", name]
    : ["rebase", "--no-autostash", "--onto", name, fork];
  const hadOwnWork = !await git.isAncestor(before, request.review.headCommit);
  const { code } = await git.runForStatus(command.map((word) => word === name ? ref : word));
  if (code === 0) return void await noteKnown(theirs, ...hadOwnWork ? [] : [(await git.commitAt("HEAD"))!]);
  await noteKnown(theirs);
  if (command[0] !== "reset") await git.runForStatus([command[0], "--abort"]);
  return {
    summary: `Someone has pushed to ${name}, and that clashes with the work in ${git.folder}.`,
    remedy: `Commit any edits, run git ${command.join(" ")}, and resolve its conflicts. Never push with force.`,
  };
}
