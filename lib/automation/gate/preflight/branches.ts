import { commonDirAt, Git, isRepository } from "../../../git/git.ts";
import { branchesInFiles, isInRefFiles } from "../../../git/refs.ts";
import type { Component } from "../../../project/project.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed } from "../../../system/check.ts";
import { isFolder } from "../../../system/files/files.ts";
import { branchInTheWay, prefixFault } from "../../../worktrees/prepare/branch-names.ts";

/** Finds branches that Git could not make, which would fail every run at its first worktree. */
export async function branchChecks({ host, project }: Workspace): Promise<Check[]> {
  const { automation, components, primary } = project;
  const fault = prefixFault(automation.setup.branchPrefix, host.platform);
  const checks = fault ? [failed("branchPrefix", `${fault.message} ${fault.hint}`)] : [];
  const worked = automation.mode === "agent_launch" ? components : [primary];
  for (const { id, sourceRoot, publication } of worked.filter(mayLackTarget)) {
    const branches = branchesInFiles(commonDirAt(sourceRoot)) ??
      await (await import("../../../worktrees/target.ts")).readBranches(new Git(host, sourceRoot));
    const clash = branchInTheWay(branches, publication.targetBranch!);
    if (clash) checks.push(failed(`targetName:${id}`, `${clash.message} ${clash.hint}`));
  }
  return checks;
}

function mayLackTarget({ sourceRoot, workTracking, publication: { targetBranch } }: Component): boolean {
  if (!targetBranch || !workTracking || !isFolder(sourceRoot) || !isRepository(sourceRoot)) return false;
  return !isInRefFiles(commonDirAt(sourceRoot), [`refs/heads/${targetBranch}`]);
}
