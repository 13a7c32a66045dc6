import { dirname, join } from "node:path";
import type { Project } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Verification } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { exists, writeFile } from "../system/files.ts";
import { excludeFromGit, Git } from "../system/git.ts";
import { isInside } from "../system/paths.ts";
import { isDirty } from "./changes.ts";
import { type ContextFiles, supportPathIn, writeContext } from "./context.ts";
import { dependenciesOf, type PlacedDependency, placeDependency } from "./dependencies.ts";
import { executionFileOf, recordExecution } from "./execution.ts";
import { copyIncludedFiles, ignoredOf } from "./included-files.ts";
import { publicPartOf, type WorktreeRecord } from "./records.ts";
import type { CommandOptions } from "./run-command.ts";
import type { Source } from "./source.ts";
import { fillSubmodules } from "./submodules.ts";
import { targetBranchOf } from "./target.ts";

export interface Setup {
  links: PlacedDependency[];
  dependencyProjections: PlacedDependency[];
  /** What `.worktreeinclude` brought. */
  copiedFiles: string[];
  commands: Verification[];
  /** The folders that hold skills, and the MCP config files. */
  agentFiles: { skillPaths: string[]; mcpPaths: string[] };
  context: ContextFiles;
}

export interface FurnishOptions extends CommandOptions {
  agent?: string;
  description?: string | null;
  /** The checkout to clone submodules from, if not the source's. */
  submodulesFrom?: string;
}

/** Gives a checkout what a worker needs. It overwrites none of the worker's files, so it can be done again. */
export async function furnish(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  options: FurnishOptions,
): Promise<Setup> {
  const { host, project } = workspace;
  const { worktreePath } = record;
  const { agent, description = null } = options;
  await fillSubmodules(host, options.submodulesFrom ?? source.top, worktreePath);
  const placed: PlacedDependency[] = [];
  for (const dependency of dependenciesOf(project, source, agent)) {
    placed.push(await placeDependency(host, source, worktreePath, dependency));
  }
  const copiedFiles = source.top ? await copyIncludedFiles(host, source.top, worktreePath) : [];
  // The worktree's commit may ignore less than the source's does.
  const ignored = new Set(await ignoredOf(new Git(host, worktreePath), copiedFiles));
  const hidden = [
    supportPathIn(worktreePath, "context"),
    executionFileOf(worktreePath),
    ...placed.filter(({ status, sourceControl }) => /linked|cloned/.test(status) && sourceControl !== "source")
      .map(({ targetPath }) => targetPath),
    ...copiedFiles.filter((name) => !ignored.has(name)).map((name) => join(worktreePath, name)),
  ];
  await excludeFromGit(worktreePath, hidden);
  const holder = [source.sourceRoot, project.root].find((root) => isInside(root, source.worktreesRoot));
  if (holder) await excludeFromGit(holder, [source.worktreesRoot]);
  const agentFiles = await agentFilesFor(workspace, record);

  const projections = placed.filter(({ pluginId }) => pluginId);
  const targetBranch = await targetBranchOf(host, source);
  const worktree = publicPartOf(record);
  const { skillPaths } = agentFiles;
  const context = writeContext(project, {
    source,
    worktree,
    description,
    agent,
    targetBranch,
    projections,
    skillPaths,
  });
  if (!exists(executionFileOf(worktreePath))) await recordExecution(workspace, record, {});
  return {
    links: placed.filter(({ pluginId }) => !pluginId),
    dependencyProjections: projections,
    copiedFiles,
    commands: await bootstrap(workspace, source, record, options),
    agentFiles,
    context,
  };
}

/** The module holds the skills' text, so it is loaded only for a project that configures an agent. */
export async function loadAgentFiles({ config: { skills, mcp } }: Project) {
  return skills.agentTargets.length > 0 || mcp ? await import("../agents/agent-files.ts") : undefined;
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

/** Runs `setup.commands`, unless they have already gone through in this worktree. */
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
  const { runInWorktree, withoutOutput } = await import("./run-command.ts");
  const outcomes: Verification[] = [];
  for (const command of setup.commands) {
    const outcome = await runInWorktree(workspace, source, record, command, options);
    if (outcome.status === "failed") {
      const hint = [...outcome.output, "Mend that, or change automation.setup.commands."].join("\n");
      throw new NexusError("setup_failed", `The setup command \`${command}\` ${outcome.summary}.`, hint);
    }
    outcomes.push(withoutOutput(outcome));
  }
  writeFile(doneFile, "", { durable: false });
  if (!record.scratch && await isDirty(new Git(host, record.worktreePath))) {
    host.warn("automation.setup.commands left changes that Git does not ignore. They will hold up merge and remove.");
  }
  return outcomes;
}
