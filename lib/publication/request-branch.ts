import { Git } from "../git/git.ts";
import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Review } from "../store/work/reviews.ts";
import { messageOf } from "../system/errors.ts";
import { ownerOf } from "../worktrees/subject.ts";
import { gitEnvironment } from "./identity/git-identity.ts";
import { fetchFrom, readRemote } from "./remote.ts";

/** Fetches the branch of a request, and returns its tip on the remote. Null if the remote has no such branch. */
export async function fetchRequestBranch(
  workspace: Workspace,
  { componentId, scope, branch }: Review & { branch: string },
): Promise<string | null> {
  const component = componentOf(workspace.project, componentId);
  const owner = ownerOf(workspace, component, scope);
  const [git, { remote }] = [new Git(workspace.host, owner.sourceRoot), owner.publication];
  const env = await gitEnvironment(workspace, component, owner, (await readRemote(git, remote)).url);
  try {
    await fetchFrom(git, remote, { branch, env, signal: workspace.host.signal });
  } catch (error) {
    if (/couldn't find remote ref/.test(messageOf(error))) return null;
    throw error;
  }
  return git.commitAt(`refs/remotes/${remote}/${branch}`);
}
