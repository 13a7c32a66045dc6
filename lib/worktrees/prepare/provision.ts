import { basename, dirname, join } from "node:path";
import { excludeFromGit, Git } from "../../git/git.ts";
import type { Project } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Verification } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, writeFile } from "../../system/files/files.ts";
import { isInside } from "../../system/files/paths.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import type { CommandOptions } from "../checks/run-command.ts";
import { dependenciesOf, INSTALL_HINT, type PlacedDependency } from "../dependencies/declared.ts";
import { type Provided, provideDependencies } from "../dependencies/provide.ts";
import type { SupplyOptions } from "../dependencies/supply.ts";
import { executionFileOf, recordExecution } from "../execution.ts";
import { publicPartOf, type WorktreeRecord } from "../records.ts";
import type { Source } from "../source.ts";
import { isDirty } from "../status/changes.ts";
import { targetBranchOf } from "../target.ts";
import { type ContextFiles, draftsFolderOf, supportPathIn, writeContext } from "./context.ts";
import { copyIncludedFiles, findIncludedFiles, ignoredOf, warnOfMissingFiles } from "./included-files.ts";
import { fillSubmodules } from "./submodules.ts";

export interface Setup {
  links: PlacedDependency[];
  dependencyProjections: PlacedDependency[];
  /** The uncommitted files that came from the checkout: what `.worktreeinclude` and plugins name, and Git hooks. */
  copiedFiles: string[];
  commands: Verification[];
  /** The folders that hold skills, and the MCP config files. */
  agentFiles: { skillPaths: string[]; mcpPaths: string[] };
  context: ContextFiles;
}

export interface ProvisionOptions extends SupplyOptions {
  agent?: string;
  description?: string | null;
}

/** Gives a checkout what a worker needs. It overwrites none of the worker's files, so it can be done again. */
export async function provision(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  options: ProvisionOptions,
): Promise<Setup> {
  const files = await provideFiles(workspace, source, record, options);
  warnOfDependencies(workspace, files);
  return finishSetup(workspace, source, record, files, options);
}

export function warnOfDependencies({ host }: Workspace, { dependencies }: ProvidedFiles): void {
  for (const { failedInstall, placed: { target, outdatedFor } } of dependencies) {
    if (failedInstall) {
      const { command, summary, output } = failedInstall;
      host.warn([`Dependencies were not installed: \`${command}\` ${summary}.`, ...output].join("\n"));
    } else if (outdatedFor) {
      host.warn(
        `${target} was not installed from this worktree's ${outdatedFor}, and may lack something. ${INSTALL_HINT}`,
      );
    }
  }
}

export interface ProvidedFiles {
  dependencies: Provided[];
  copiedFiles: string[];
}

/** The first half of `provision`: submodules, ignored files and dependencies. */
export async function provideFiles(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  options: ProvisionOptions,
): Promise<ProvidedFiles> {
  const { host, project } = workspace;
  const { worktreePath } = record;
  const { top } = source;
  const declared = dependenciesOf(project, source, options.agent);
  const [names] = await Promise.all([
    top ? findIncludedFiles(host, top, declared.flatMap(({ recipe }) => recipe.includes ?? [])) : [],
    fillSubmodules(host, options.workedIn?.worktreePath ?? top, worktreePath),
  ]);
  const missing = names.filter((name) => !entryAt(join(worktreePath, name)));
  // The worktree's commit may ignore less than the source's does. Files are hidden first, in case of a kill.
  const ignored = new Set(await ignoredOf(new Git(host, worktreePath), missing));
  await excludeFromGit(worktreePath, [
    supportPathIn(worktreePath, "context"),
    executionFileOf(worktreePath),
    ...missing.filter((name) => !ignored.has(name)).map((name) => join(worktreePath, name)),
  ]);
  const enclosingRoot = [source.sourceRoot, project.root].find((root) => isInside(root, source.worktreesRoot));
  if (enclosingRoot) await excludeFromGit(enclosingRoot, [source.worktreesRoot]);
  deleteTree(draftsFolderOf(worktreePath));

  // An install may need an included file such as .npmrc. A file that lies in a dependency folder must wait for that.
  const isInDependency = (name: string) => declared.some(({ target }) => name.split("/").includes(basename(target)));
  const copy = async (names: string[]) => top ? await copyIncludedFiles(host, top, worktreePath, names) : [];
  const early = await copy(missing.filter((name) => !isInDependency(name)));
  const dependencies = await provideDependencies(workspace, source, record, declared, options);
  const late = await copy(missing.filter(isInDependency));
  deleteTree(draftsFolderOf(worktreePath));
  if (top) await warnOfMissingFiles(host, top, worktreePath);
  return { dependencies, copiedFiles: [...early, ...late] };
}

/** The second half of `provision`: the agents' files, the context and `setup.commands`. */
export async function finishSetup(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  files: ProvidedFiles,
  options: ProvisionOptions,
): Promise<Setup> {
  const { host } = workspace;
  const { agent, description = null } = options;
  const dependencies = files.dependencies.map(({ placed }) => placed);
  const agentFiles = await agentFilesFor(workspace, record);
  const context = await writeContext(workspace, {
    source,
    worktree: publicPartOf(record),
    description,
    agent,
    targetBranch: await targetBranchOf(host, source),
    dependencies,
    skillPaths: agentFiles.skillPaths,
    isScratch: record.scratch,
  });
  if (!exists(executionFileOf(record.worktreePath))) await recordExecution(workspace, record, {});
  return {
    links: dependencies.filter(({ pluginId }) => !pluginId),
    dependencyProjections: dependencies.filter(({ pluginId }) => pluginId),
    copiedFiles: files.copiedFiles,
    commands: await bootstrap(workspace, source, record, options),
    agentFiles,
    context,
  };
}

/** The module holds the skills' text, so it is loaded only for a project that configures an agent. */
export async function loadAgentFiles({ config: { skills, mcp } }: Project) {
  return skills.agentTargets.length > 0 || mcp ? await import("../../agents/agent-files.ts") : undefined;
}

async function agentFilesFor(
  { host, project }: Workspace,
  { scratch, worktreePath }: WorktreeRecord,
): Promise<Setup["agentFiles"]> {
  const loaded = !scratch && await loadAgentFiles(project);
  if (!loaded) return { skillPaths: [], mcpPaths: [] };
  const written = await loaded.writeAgentFiles(host, project, worktreePath);
  return {
    skillPaths: [...new Set(written.skills.map(({ path }) => dirname(path)))],
    mcpPaths: written.mcp.flatMap(({ configStatus, configPath }) =>
      configStatus === "materialized" && configPath || []
    ),
  };
}

/** Runs `setup.commands`, unless they have already succeeded in this worktree. */
async function bootstrap(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  options: CommandOptions,
): Promise<Verification[]> {
  const { host, project: { automation: { setup, safety } } } = workspace;
  const doneFile = join(record.gitDir, "dev-nexus-set-up");
  if (setup.commands.length === 0 || exists(doneFile)) return [];
  if (!safety.allowDependencyInstall) {
    const summary = "automation.safety.allowDependencyInstall is not true";
    host.warn(`automation.setup.commands were not run, since ${summary}.`);
    return setup.commands.map((command) => ({ command, status: "not_run", summary, recordedAt: record.createdAt }));
  }
  const { runInWorktree, withoutOutput } = await import("../checks/run-command.ts");
  const outcomes: Verification[] = [];
  for (const command of setup.commands) {
    const outcome = await runInWorktree(workspace, source, record, command, options);
    if (outcome.status === "failed") {
      const hint = [...outcome.output, "Fix that, or change automation.setup.commands."].join("\n");
      throw new NexusError("setup_failed", `The setup command \`${command}\` ${outcome.summary}.`, hint);
    }
    outcomes.push(withoutOutput(outcome));
  }
  writeFile(doneFile, "", { durable: false });
  if (!record.scratch && await isDirty(new Git(host, record.worktreePath))) {
    host.warn("automation.setup.commands left changes that Git does not ignore. They will block merge and remove.");
  }
  return outcomes;
}
