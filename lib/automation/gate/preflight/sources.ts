import { readGitFile } from "../../../git/files.ts";
import { enclosingCheckout, isRepository } from "../../../git/git.ts";
import { isInRefFiles } from "../../../git/refs.ts";
import type { Component } from "../../../project/project.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed, passed } from "../../../system/check.ts";
import { isFolder } from "../../../system/files/files.ts";

/** Executor mode needs only the primary component, but must be able to make a worktree of it. */
export async function sourceChecks(workspace: Workspace): Promise<Check[]> {
  const { automation, components, primary } = workspace.project;
  if (automation.mode === "agent_launch") {
    return [
      ...components.map(sourceRootCheck),
      ...await startChecks(workspace, components),
      ...await dependencyChecks(workspace, components),
    ];
  }
  const root = sourceRootCheck(primary);
  if (root.status === "failed") return [root];
  return [
    root,
    repositoryCheck(primary),
    ...await startChecks(workspace, [primary]),
    ...await dependencyChecks(workspace, components),
  ];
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

/** Without a commit to start from, each run would fail at its first worktree. */
async function startChecks(workspace: Workspace, components: Component[]): Promise<Check[]> {
  const checks: Check[] = [];
  for (const { id } of components.filter((each) => needsWorktrees(each) && mayLackStart(each))) {
    const [{ sourceOf }, { noTarget, readTarget }] = await Promise.all([
      import("../../../worktrees/source.ts"),
      import("../../../worktrees/target.ts"),
    ]);
    const source = sourceOf(workspace, { scope: "component", componentId: id });
    if (await readTarget(workspace.host, source)) continue;
    const { message, hint } = noTarget(source);
    checks.push(failed(`targetBranch:${id}`, `${message} ${hint}`));
  }
  return checks;
}

function needsWorktrees({ kind, workTracking, publication }: Component): boolean {
  return !!workTracking && (kind === "git" || !!publication.targetBranch);
}

/** Plain ref files nearly always show the branch, which saves the gate a process. Otherwise Git is asked. */
function mayLackStart({ sourceRoot, defaultBranch, publication }: Component): boolean {
  const commonDir = isFolder(sourceRoot) && enclosingCheckout(sourceRoot)?.commonDir;
  if (!commonDir) return false;
  const current = readGitFile(commonDir, "HEAD")?.match(/^ref: refs\/heads\/(.+)/)?.[1];
  const refs = [defaultBranch ?? current, publication.targetBranch]
    .flatMap((name) => name ? [`refs/heads/${name}`, `refs/remotes/${publication.remote}/${name}`] : []);
  return !isInRefFiles(commonDir, refs);
}

async function dependencyChecks({ project }: Workspace, components: Component[]): Promise<Check[]> {
  const projections = project.config.plugins.flatMap(({ capabilities }) => capabilities)
    .filter((each) => each.kind === "dependency_projection");
  if (![...project.automation.setup.dependencyLinks, ...projections].some(({ required }) => required)) return [];
  const { dependenciesOf, missingDependency } = await import("../../../worktrees/dependencies/declared.ts");
  return components.filter(({ sourceRoot }) => isFolder(sourceRoot)).flatMap((component) =>
    dependenciesOf(project, component).filter(({ required }) => required).map((dependency) => {
      const name = `dependency:${component === project.primary ? "" : `${component.id}:`}${dependency.target}`;
      const missing = missingDependency([dependency]);
      return missing
        ? failed(name, `${missing.message} ${missing.hint}`)
        : passed(name, `${dependency.sourcePath} exists.`);
    })
  );
}
