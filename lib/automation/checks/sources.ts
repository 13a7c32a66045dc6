import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed } from "../../system/check.ts";
import { isFolder } from "../../system/files.ts";
import { isRepository } from "../../system/git.ts";

/** Executor mode needs only the primary component, but must be able to make a worktree of it. */
export async function sourceChecks(workspace: Workspace): Promise<Check[]> {
  const { automation, components, primary } = workspace.project;
  if (automation.mode === "agent_launch") return components.map(sourceRootCheck);
  const root = sourceRootCheck(primary);
  return root.status === "failed" ? [root] : [root, repositoryCheck(primary), ...await dependencyChecks(workspace)];
}

function sourceRootCheck({ id, sourceRoot }: Component): Check {
  return isFolder(sourceRoot) ? passed(`sourceRoot:${id}`, `${sourceRoot} exists.`) : failed(
    `sourceRoot:${id}`,
    `The source of ${id}, ${sourceRoot}, is missing. Clone it there, or correct its sourceRoot.`,
  );
}

function repositoryCheck({ id, sourceRoot }: Component): Check {
  return isRepository(sourceRoot) ? passed(`repository:${id}`, `${sourceRoot} is a Git repository.`) : failed(
    `repository:${id}`,
    `Executor mode needs a Git repository, and ${sourceRoot} is none. Run git init there, or use the mode agent_launch.`,
  );
}

async function dependencyChecks({ project }: Workspace): Promise<Check[]> {
  if (project.automation.setup.dependencyLinks.length + project.config.plugins.length === 0) return [];
  const { dependenciesOf, missingDependency } = await import("../../worktrees/dependencies.ts");
  return dependenciesOf(project, project.primary).filter(({ required }) => required).map((dependency) => {
    const [name, missing] = [`dependency:${dependency.target}`, missingDependency([dependency])];
    return missing
      ? failed(name, `${missing.message} ${missing.hint}`)
      : passed(name, `${dependency.sourcePath} exists.`);
  });
}
