import { withoutCredentials } from "../../git/git.ts";
import { componentOf } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { catchUpWithRemote } from "../../publication/catch-up.ts";
import { gitEnvironment } from "../../publication/identity/git-identity.ts";
import { isOvertaken } from "../../publication/push.ts";
import { fetchFrom, publicationEnvironment, readRemote } from "../../publication/remote.ts";
import { failuresOf, publicationStatus } from "../../publication/status.ts";
import { messageOf } from "../../system/errors.ts";
import type { Environment } from "../../system/host.ts";
import type { Source } from "../../worktrees/source.ts";
import { type Branches, readBranches } from "../../worktrees/target.ts";

// A target branch that several machines push to. A decision builds on the remote's copy, and is pushed without force.

const PUSH_TIMEOUT_MS = 900_000;

function pushesTarget({ publication: { push, strategy } }: Source): boolean {
  return push && strategy === "direct_integration";
}

export function sharesTarget(source: Source, branches: Branches): boolean {
  const { remote, targetBranch } = source.publication;
  return pushesTarget(source) && branches.has(`refs/remotes/${remote}/${targetBranch}`);
}

const componentFor = ({ project }: Workspace, { scope, id }: Source) =>
  scope === "project" ? project.primary : componentOf(project, id);

async function environmentFor(workspace: Workspace, source: Source): Promise<Environment> {
  const { url } = await readRemote(source.git, source.publication.remote);
  return gitEnvironment(workspace, componentFor(workspace, source), source, url);
}

/** Fetches what other machines have pushed, and merges it if this one has commits too. Says what went wrong, if any. */
export async function syncTarget(workspace: Workspace, source: Source, branch: string): Promise<string | undefined> {
  if (!pushesTarget(source)) return;
  const { git, publication: { remote } } = source;
  const env = await environmentFor(workspace, source);
  try {
    await fetchFrom(git, remote, { branch, env, signal: workspace.host.signal });
  } catch (error) {
    // The first push makes the branch.
    return /couldn't find remote ref/.test(messageOf(error)) ? undefined : messageOf(error);
  }
  const branches = await readBranches(git);
  const [ours, theirs] = [`refs/heads/${branch}`, `refs/remotes/${remote}/${branch}`].map((ref) => branches.get(ref));
  if (!ours || !theirs || await git.isAncestor(ours, theirs) || await git.isAncestor(theirs, ours)) return;
  const caughtUp = await catchUpWithRemote(workspace, source, env);
  return "obstacle" in caughtUp ? caughtUp.obstacle : undefined;
}

/** Pushes under the publication policy. Returns nothing once the remote has the commit. */
export async function pushTarget(
  workspace: Workspace,
  source: Source,
  branch: string,
  commit: string,
): Promise<"overtaken" | { message: string } | undefined> {
  const { git, publication: { remote } } = source;
  const cannot = (why: string) => ({ message: `${branch} could not be pushed to ${remote}: ${why}` });
  const place = { owner: source, git, env: publicationEnvironment(workspace, source) };
  const failures = failuresOf(await publicationStatus(workspace, componentFor(workspace, source), place));
  if (failures) return cannot(failures);
  const args = ["push", "--porcelain", "--no-follow-tags", "--", remote, `${commit}:refs/heads/${branch}`];
  const sent = await git.runForStatus(args, {
    env: await environmentFor(workspace, source),
    timeoutMs: PUSH_TIMEOUT_MS,
  });
  if (sent.code === 0) return;
  return isOvertaken(sent) ? "overtaken" : cannot(withoutCredentials(sent.stderr.trim()));
}
