import { basename, join, resolve } from "node:path";
import { enclosingCheckout, Git, mainCheckoutOf } from "../../git/git.ts";
import { findProject } from "../../project/discovery.ts";
import { editHome, loadHome, registerProject } from "../../project/home.ts";
import { CONFIG_FILE, editProject, type Project } from "../../project/project.ts";
import { explain, NexusError, usageError } from "../../system/errors.ts";
import { exists, isFolder } from "../../system/files/files.ts";
import { ancestors, isInside, realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import type { JsonEdit } from "../../system/text/json.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { projectIdOf, referenceTo, writeNewConfig } from "../projects/new-project.ts";
import { type Scaffold, scaffoldProject } from "../scaffold/scaffold.ts";
import { detectTestCommands } from "../test-commands/detect.ts";
import { acpAgentOf, addAgents, AGENT_CHOICES, type AgentChoice, agentNamed, installedAgents } from "./agents.ts";
import { builtinPluginsFor } from "./plugins.ts";
import { addReviewer, requireReviewerName } from "./reviewer.ts";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

export interface Initialised {
  project: Project;
  /** False if there was a config, which then gains only what was asked for, and a test command if it lacks one. */
  configCreated: boolean;
  /** Whether a config that was there has changed. */
  configUpdated: boolean;
  scaffold: Scaffold;
  /** What was adjusted in the test commands, or why none fits and what to do. */
  testNotes: string[];
}

interface InitRequest {
  folder?: string;
  homePath?: string;
  agents?: AgentChoice[];
  /** The command lines of agents that speak the Agent Client Protocol. */
  acpCommands?: string[];
  reviewer?: string;
  allowInstall?: boolean;
}

/** Makes the repository that holds `folder` a project, or restores what a project lacks. */
export async function initProject(
  host: Host,
  { folder = ".", homePath, agents: names, acpCommands, reviewer, allowInstall }: InitRequest,
): Promise<Initialised> {
  if (AGENT_CHOICES.some((name) => name === folder) && !isFolder(resolve(host.cwd, folder))) {
    throw usageError(
      `${folder} was read as DIR, but there is no such folder.`,
      `For the agent, write: --agent ${folder}`,
    );
  }
  const agents = names || acpCommands
    ? [...(names ?? []).map(agentNamed), ...(acpCommands ?? []).map(acpAgentOf)]
    : undefined;
  const root = rootFor(realPath(resolve(host.cwd, folder)));
  const configCreated = !exists(join(root, CONFIG_FILE));
  if (reviewer && configCreated) requireReviewerName(reviewer, []);
  // A new config is written only once its test commands are known, so that an interrupted init leaves none without them.
  let tests = configCreated ? await detectTestCommands(host, root, { mayInstall: allowInstall }) : null;
  let project = tests
    ? await writeNewConfig(host, root, await newConfig(host, root, tests.commands))
    : await findProject(host, { projectRoot: root });
  if (reviewer) requireReviewerName(reviewer, project.automation.agent.profiles);
  const before = JSON.stringify(project.config);
  if ((agents?.length || reviewer || allowInstall) && !project.config.automation) {
    project = await editProject(host, root, () => [[["automation"], overnightAutomation([])]]);
  }
  if (allowInstall) project = await editProject(host, root, editsToAllowInstall);
  if (!tests && awaitsTestCommand(project)) {
    tests = await detectTestCommands(host, root, { mayInstall: project.automation.safety.allowDependencyInstall });
    const edit: JsonEdit = [["automation", "verification", "focusedCommands"], tests.commands];
    const edits = tests.commands.length > 0 ? [edit, ...await editsToAddPlugins(host, project)] : [];
    if (edits.length > 0) project = await editProject(host, root, () => edits);
  }
  project = await addAgents(host, project, agents ?? (configCreated ? installedAgents(host, project) : []));
  if (reviewer) project = await addReviewer(host, project, reviewer);
  const scaffold = await scaffoldProject(host, project);
  await registerQuietly(host, homePath, project);
  const configUpdated = !configCreated && JSON.stringify(project.config) !== before;
  return { project, configCreated, configUpdated, scaffold, testNotes: tests?.notes ?? [] };
}

/** Whether the config enforces checks on its own repository but names none, as when an earlier `init` found none. */
function awaitsTestCommand({ root, config, components, primary }: Project): boolean {
  const { enforce, focusedCommands, fullCommands } = primary.verification;
  const isOwnRepository = components.length === 1 && primary.sourceRoot === root;
  return isOwnRepository && enforce && focusedCommands.length + fullCommands.length === 0 &&
    !config.components?.[0].verification?.focusedCommands;
}

/** The first release looked for languages only at the top, so new test commands may need a plugin that it left out. */
async function editsToAddPlugins(host: Host, { root, config: { plugins } }: Project): Promise<JsonEdit[]> {
  const missing = (await builtinPluginsFor(new Git(host, root))).filter(({ id }) =>
    !plugins.some((each) => each.id === id)
  );
  if (missing.length === 0) return [];
  if (plugins.length === 0) return [[["plugins"], missing]];
  return missing.map((plugin, index) => [["plugins", plugins.length + index], plugin]);
}

/** A profile's own `safety` replaces the project's, so each such profile gets the setting too. */
function editsToAllowInstall({ automation: { safety, agent } }: Project): JsonEdit[] {
  const owners = [
    { path: ["automation"], safety },
    ...agent.profiles.map(({ safety }, index) => ({ path: ["automation", "agent", "profiles", index], safety })),
  ];
  return owners.filter(({ safety }) => safety && !safety.allowDependencyInstall)
    .map(({ path }) => [[...path, "safety", "allowDependencyInstall"], true]);
}

function rootFor(folder: string): string {
  if (!isFolder(folder)) throw new NexusError("folder_not_found", `${folder} is not a folder.`, "Check the path.");
  const checkout = enclosingCheckout(folder);
  const configured = [...ancestors(folder)].find((each) =>
    isInside(checkout?.top ?? folder, each) && exists(join(each, CONFIG_FILE))
  );
  if (configured) return configured;
  if (checkout) return checkout.isLinkedWorktree && mainCheckoutOf(checkout) || checkout.top;
  const hint = "Run git init there first, or start a new project with: dev-nexus project create NAME";
  throw new NexusError("not_a_repository", `${folder} is not in a Git repository.`, hint);
}

async function newConfig(host: Host, root: string, testCommands: string[]): Promise<object> {
  const git = new Git(host, root);
  const name = basename(root);
  const plugins = await builtinPluginsFor(git);
  if (!await git.commitAt("HEAD")) host.warn(`${root} has no commit yet. Make one, for agents to start from.`);
  return {
    version: 1,
    id: projectIdOf(name),
    name,
    worktreesRoot: `projectParent:${name}-worktrees`,
    components: [{
      id: "primary",
      name,
      kind: "git",
      role: "primary",
      remoteUrl: await git.originUrl() ?? undefined,
      defaultBranch: await git.defaultBranch() ?? undefined,
      sourceRoot: ".",
      workTracking: { provider: "local" },
    }],
    automation: overnightAutomation(testCommands),
    plugins: plugins.length > 0 ? plugins : undefined,
  };
}

/** Settings that are safe to leave overnight: bounded in time and number, and never touching the user's branch. */
function overnightAutomation(testCommands: string[]): object {
  return {
    mode: "agent_launch",
    selector: { statuses: ["ready"] },
    verification: { focusedCommands: testCommands, enforce: true, baseline: true, prove: true, timeoutMs: 30 * MINUTE },
    publication: { strategy: "local_only", targetBranch: WORK_BRANCH },
    budget: { maxRuns: 25, windowMs: 24 * HOUR },
    review: { maxPending: 30, maxRounds: 2 },
    agent: {
      timeoutMs: 2 * HOUR,
      idleTimeoutMs: 15 * MINUTE,
      maxAttemptsPerItem: 2,
      relaunch: { whileEligible: true },
    },
  };
}

/** Registers the project, or updates its entry if it moved. It works unregistered, so a failure is only a warning. */
async function registerQuietly(host: Host, homePath: string | undefined, project: Project): Promise<void> {
  try {
    await editHome(host, homePath, ({ config: { projects } }) => {
      const isListed = projects.some(({ projectRoot }) => projectRoot === project.root);
      const moved = projects.findIndex((each) =>
        each.id === project.id && !exists(join(each.projectRoot, CONFIG_FILE))
      );
      return isListed || moved < 0 ? [] : [[["projects", moved, "projectRoot"], project.root]];
    });
    const { config: { projects } } = await loadHome(host, homePath);
    if (!projects.some(({ projectRoot }) => projectRoot === project.root)) {
      await registerProject(host, homePath, referenceTo(project));
    }
  } catch (error) {
    host.warn(`The project works, but \`dev-nexus project list\` will not show it. ${explain(error).message}`);
  }
}
