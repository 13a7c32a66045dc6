import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { gitEnvironment } from "../../publication/identity/git-identity.ts";
import { fetchFrom, readRemote } from "../../publication/remote.ts";
import { messageOf } from "../../system/errors.ts";
import { ownerOf } from "../../worktrees/subject.ts";
import { targetBranchOf } from "../../worktrees/target.ts";

/** Fetches what other hosts have pushed, so that an item builds on its blocker wherever that was done. */
export async function fetchTargets(workspace: Workspace): Promise<void> {
  const { host, project } = workspace;
  for (const component of project.components.filter(({ publication }) => publication.push)) {
    try {
      const owner = ownerOf(workspace, component, "component");
      const [git, { remote }] = [new Git(host, owner.sourceRoot), owner.publication];
      const branch = await targetBranchOf(host, owner);
      const env = await gitEnvironment(workspace, component, owner, (await readRemote(git, remote)).url);
      if (branch) await fetchFrom(git, remote, { branch, env });
    } catch (error) {
      // The remote branch does not exist until the first push.
      if (/couldn't find remote ref/.test(messageOf(error))) continue;
      host.warn(`The target branch of ${component.id} was not fetched: ${messageOf(error)}`);
    }
  }
}
