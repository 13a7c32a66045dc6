import { dirname, join, resolve } from "node:path";
import { enclosingCheckout } from "../../git/git.ts";
import { expandPrefix } from "../../project/portable-paths.ts";
import type { Project } from "../../project/project.ts";
import { NexusError } from "../../system/errors.ts";
import { isInside } from "../../system/files/paths.ts";
import type { Environment, Host } from "../../system/host.ts";
import { traitsOf } from "../../system/platform.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { DEFAULT_TOOL_TIMEOUT_MS, mcpServerCommand } from "../mcp-config/command.ts";
import { isPreset, programOf } from "../programs/all.ts";
import { driverOf } from "../programs/drivers.ts";
import type { HeldPath } from "../programs/program.ts";
import { cacheFolderOf, type SandboxCaches, sandboxCachesOf } from "./caches.ts";
import { coordinatorsOf, programWordOf } from "./coordinators.ts";
import type { EffectiveProfile } from "./policy.ts";
import { coordinatorPrompt } from "./prompt.ts";

const LONGEST_TOOL_TIMEOUT_MS = 24 * 3_600_000;

/**
 * On Linux a sandbox fails to start if a path that it protects goes away at that moment. `holdPaths` prevents most of
 * that, but not all. Claude Code protects files in every worktree below its start folder, and a worktree may be
 * removed. It also still makes placeholders for a checkout's missing `.mcp.json` that Git does not ignore, and in a
 * `.claude` that holds the worktrees.
 */
const SHARED_SANDBOX_NOTE = 'If a shell command fails with "bwrap:", it did not start, because another agent\'s ' +
  "sandbox was in the way. Run it again.";

/** A shell line, or a profile. */
export type Coordinator = string | EffectiveProfile;

/** What to start: the line given, else `agent.command`, else the profile chosen, else the coordinator profile. */
export function coordinatorOf(project: Project, given: string | undefined, profileId: string | null): Coordinator {
  const line = given ?? project.automation.agent.command;
  if (line) return line;
  const profile = coordinatorsOf(project).find(({ id }) => !profileId || id === profileId);
  if (profile?.command) return profile;
  throw new NexusError(
    "no_agent_command",
    "No command to launch an agent is configured.",
    "Add an agent with `dev-nexus init --agent claude` (or codex, opencode or copilot), " +
      `set automation.agent.command in ${project.configPath}, or pass --command.`,
  );
}

/** Whether the coordinator is a preset whose shell runs in a sandbox. */
export function isSandboxed(coordinator: Coordinator): boolean {
  return typeof coordinator !== "string" && isPreset(coordinator) && !!programOf(coordinator)!.sandboxMarks;
}

export interface LaunchFacts {
  runId: string;
  shortContextFile: string;
  resultFile: string;
  promptFile: string;
  /** The agent's environment. */
  env: Environment;
  /** More variables for a sandboxed shell. */
  shellVariables: Environment;
  timeoutMs: number | null;
  remainingUsd: number | null;
  /** Other runs may be under way at the same time. */
  mayOverlap: boolean;
}

export interface LaunchLine {
  command: string;
  cwd: string;
  /** What the line needs besides the environment that every agent gets. */
  environment: Environment;
  /** What `command` expects in the prompt file. Null unless it is a preset's. */
  prompt: string | null;
  /** Folders to create before the launch, since a sandbox cannot grant access to one that is made later. */
  folders: string[];
  /** The files to write before the launch, by path. */
  files: Record<string, string>;
  /** Null unless the shell is sandboxed. */
  caches: SandboxCaches | null;
  /** See `watchPlaceholders`. */
  placeholders: string[];
  heldPaths: HeldPath[];
}

export function launchLineOf(host: Host, project: Project, coordinator: Coordinator, facts: LaunchFacts): LaunchLine {
  const { root } = project;
  const plain = (command: string) => ({
    command,
    cwd: root,
    environment: {},
    prompt: null,
    folders: [],
    files: {},
    caches: null,
    placeholders: [],
    heldPaths: [],
  });
  if (typeof coordinator === "string") return plain(coordinator);
  const word = programWordOf(host, project, coordinator);
  const ownArgs = coordinator.args.map((arg) => expandPrefix(host, root, arg));
  if (!isPreset(coordinator)) return plain(shellLine([word, ...ownArgs], host.platform));

  const { allowDependencyInstall, allowLiveServices } = coordinator.safety;
  const configuredName = project.config.mcp?.serverName ?? "";
  // The name becomes part of a TOML key and of tool names.
  const serverName = /^[\w-]+$/.test(configuredName) ? configuredName : "dev_nexus";
  const driver = driverOf(coordinator)!;
  const avoidsNeutralFolder = !!driver.avoidsNeutralFolder && traitsOf(host.platform).sandboxUsesPlaceholders;
  const { projectFolders, neutralFolder } = foldersOf(host, project, avoidsNeutralFolder);
  const caches = isSandboxed(coordinator) ? sandboxCachesOf(host, project, allowDependencyInstall) : null;
  const writableFolders = [...projectFolders, ...caches?.writableFolders ?? []];
  const invocation = driver.invocation({
    runId: facts.runId,
    platform: host.platform,
    profile: { ...coordinator, args: ownArgs },
    projectRoot: root,
    neutralFolder,
    writableFolders,
    allowsNetwork: allowDependencyInstall || allowLiveServices,
    shellVariables: { ...caches?.variables, ...facts.shellVariables },
    inherited: facts.env,
    runFolder: dirname(facts.promptFile),
    self: host.selfCommand(),
    server: {
      ...mcpServerCommand(host, "core"),
      name: serverName,
      // The server runs the project's own tests and Git hooks, and these may need any variable.
      variables: Object.keys(facts.env).sort(),
      toolTimeoutMs: Math.min(facts.timeoutMs ?? DEFAULT_TOOL_TIMEOUT_MS, LONGEST_TOOL_TIMEOUT_MS),
    },
    remainingUsd: facts.remainingUsd,
  });
  const { args, launcher = [], promptNote, env = {}, files = {}, cwd = root, placeholders = [] } = invocation;
  const line = shellLine([...launcher, /[/\\]/.test(word) ? resolve(root, word) : word, ...args], host.platform);
  const folders = [cwd, ...writableFolders];
  const sharesSandbox = facts.mayOverlap && isSandboxed(coordinator);
  const notes = [promptNote, sharesSandbox && SHARED_SANDBOX_NOTE].filter(Boolean);
  return {
    command: `${line} < ${shellLine([facts.promptFile], host.platform)}`,
    cwd,
    environment: env,
    prompt: coordinatorPrompt(project, { ...facts, serverName, safety: coordinator.safety }) +
      notes.map((note) => `${note}\n`).join(""),
    folders,
    files,
    caches,
    placeholders: folders.flatMap((folder) => placeholders.map((name) => join(folder, name))),
    heldPaths: invocation.heldPaths ?? [],
  };
}

function foldersOf(
  host: Host,
  project: Project,
  avoidsNeutralFolder: boolean,
): { projectFolders: string[]; neutralFolder: string } {
  const { root, worktreesRoot, components } = project;
  const gitFolders = [root, ...components.map(({ sourceRoot }) => sourceRoot)]
    .flatMap((folder) => enclosingCheckout(folder)?.commonDir ?? []);
  const elsewhere = components.map((each) => each.worktreesRoot).filter((folder) => !isInside(worktreesRoot, folder));
  // Without Git there are no worktrees, so the work is done in place.
  const withoutGit = components.map(({ sourceRoot }) => sourceRoot).filter((folder) => !enclosingCheckout(folder));
  const isInRepository = gitFolders.includes(enclosingCheckout(worktreesRoot)?.commonDir ?? "");
  const worktreeFolders = avoidsNeutralFolder && !isInRepository
    ? [...components.map((each) => each.worktreesRoot), join(worktreesRoot, project.id)]
    : [worktreesRoot, ...elsewhere];
  return {
    projectFolders: [...new Set([...worktreeFolders, ...gitFolders, ...withoutGit])],
    neutralFolder: isInRepository ? cacheFolderOf(host, "start", project) : worktreesRoot,
  };
}
