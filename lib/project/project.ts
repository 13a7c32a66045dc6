import { join, resolve } from "node:path";
import { NexusError } from "../system/errors.ts";
import { exists, readText } from "../system/files/files.ts";
import { withFileLock } from "../system/files/lock.ts";
import { confine } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import type { JsonEdit } from "../system/text/json.ts";
import type { UnknownKey } from "../system/text/schema.ts";
import { quoted } from "../system/text/text.ts";
import { cachedConfig } from "./config-cache.ts";
import { editConfig, parseConfig } from "./config-file.ts";
import { publicationPolicy, roleOf, verificationPolicy } from "./policies.ts";
import { resolvePortable } from "./portable-paths.ts";
import type { AutomationConfig, VerificationPolicy } from "./schemas/automation.ts";
import type { ComponentConfig, ProjectConfig } from "./schemas/project.ts";
import type { PublicationPolicy } from "./schemas/publication.ts";
import type { WorkTracker, WorkTracking } from "./schemas/tracking.ts";

export const CONFIG_FILE = "dev-nexus.project.json";
export const SUPPORT_FOLDER = ".dev-nexus";

/** A component with its defaults filled in and its paths absolute. */
export interface Component {
  id: string;
  name: string;
  kind: ComponentConfig["kind"];
  role: NonNullable<ComponentConfig["role"]>;
  remoteUrl: string | null;
  defaultBranch: string | null;
  sourceRoot: string;
  worktreesRoot: string;
  relationships: ComponentConfig["relationships"];
  defaultTrackerId: string | null;
  workTrackers: WorkTracker[];
  /** The one tracker that is used. */
  workTracking: WorkTracking | null;
  verification: VerificationPolicy;
  publication: PublicationPolicy;
}

export interface Project {
  id: string;
  name: string;
  root: string;
  configPath: string;
  config: ProjectConfig;
  unknownKeys: UnknownKey[];
  worktreesRoot: string;
  components: Component[];
  primary: Component;
  /** With every default. A project without the block has it disabled. */
  automation: AutomationConfig;
  paths: { runLedger: string; cycleLedger: string; lock: string; targetState: string; launches: string };
}

/** A config that has been checked against its schema. */
interface CheckedConfig extends Pick<Project, "config" | "unknownKeys"> {
  settings: AutomationConfig;
}

/** With `cached`, a config that is the same as at the last such call is not checked again. */
export async function loadProject(host: Host, root: string, { cached = false } = {}): Promise<Project> {
  const text = readText(join(root, CONFIG_FILE), LIMITS.configBytes);
  const check = () => checkConfig(root, text);
  return resolveProject(host, root, await (cached ? cachedConfig(root, text, check) : check()));
}

export async function parseProject(host: Host, root: string, text: string): Promise<Project> {
  return resolveProject(host, root, await checkConfig(root, text));
}

async function checkConfig(root: string, text: string): Promise<CheckedConfig> {
  const { projectConfig, disabledAutomation } = await import("./schemas/project.ts");
  const { config, unknownKeys } = await parseConfig(projectConfig, text, join(root, CONFIG_FILE));
  return { config, unknownKeys, settings: config.automation ?? disabledAutomation() };
}

function resolveProject(host: Host, root: string, { config, unknownKeys, settings }: CheckedConfig): Project {
  const configPath = join(root, CONFIG_FILE);
  const worktreesRoot = resolvePortable(host, root, config.worktreesRoot);

  const components = declaredComponents(config).map((declared, index): Component => {
    const { id, name = id, kind, remoteUrl, defaultBranch, relationships } = declared;
    return {
      id,
      name,
      kind,
      role: roleOf(declared, index),
      remoteUrl,
      defaultBranch: defaultBranch ?? config.repo.defaultBranch,
      sourceRoot: resolvePortable(host, root, declared.sourceRoot ?? `components/${id}`),
      worktreesRoot: resolvePortable(host, root, declared.worktreesRoot ?? join(worktreesRoot, id)),
      relationships,
      ...trackersOf(declared),
      verification: verificationPolicy(settings.verification, declared.verification),
      publication: publicationPolicy(settings.publication, declared.publication),
    };
  });

  const taken = new Map([[configPath, "the config itself"]]);
  function within(key: string, written: string): string {
    const what = `${configPath}: automation.${key} ${quoted(written)}`;
    const path = confine(root, resolve(root, written.replaceAll("\\", "/")), what);
    // The ledgers and the lock overwrite their files, so no two may share a path.
    if (taken.has(path)) {
      throw new NexusError("invalid_config", `${what} is also ${taken.get(path)}.`, "Give it a file of its own.");
    }
    taken.set(path, `automation.${key}`);
    return path;
  }
  return {
    id: config.id,
    name: config.name,
    root,
    configPath,
    config,
    unknownKeys,
    worktreesRoot,
    components,
    primary: components.find(({ role }) => role === "primary")!,
    automation: settings,
    paths: {
      runLedger: within("ledger.path", settings.ledger.path),
      cycleLedger: within("target.cycleLedgerPath", settings.target.cycleLedgerPath),
      lock: within("lock.path", settings.lock.path),
      targetState: within("target.statePath", settings.target.statePath),
      launches: join(root, SUPPORT_FOLDER, "automation", "agent-launches"),
    },
  };
}

/** A config without `components` describes one, through `repo` and the top-level `workTracking`. */
export function declaredComponents({ components, repo, name, workTracking }: ProjectConfig): ComponentConfig[] {
  return components ??
    [{ id: "primary", name, ...repo, sourceRoot: repo.sourceRoot ?? ".", workTracking, relationships: [] }];
}

function trackersOf(
  { workTracking, workTrackers, defaultWorkTrackerId = "default" }: ComponentConfig,
): Pick<Component, "defaultTrackerId" | "workTrackers" | "workTracking"> {
  const implied: WorkTracker[] = workTracking
    ? [{ id: "default", enabled: true, roles: ["primary"], workTracking }]
    : [];
  const declared = workTrackers?.length ? workTrackers : implied;
  const used = declared.find(({ id }) => id === defaultWorkTrackerId);
  return {
    defaultTrackerId: used?.id ?? null,
    workTrackers: declared.map((tracker) => ({ ...tracker, name: tracker.name ?? tracker.id })),
    workTracking: used?.workTracking ?? null,
  };
}

/** The component with `id`, or the primary one when there is no id. */
export function componentOf(project: Project, id?: string | null): Component {
  const component = id ? project.components.find((each) => each.id === id) : project.primary;
  if (component) return component;
  const known = project.components.map((each) => each.id).join(", ");
  throw new NexusError("unknown_component", `${project.name} has no component ${quoted(id)}.`, `Use one of: ${known}.`);
}

/** The store's folder. A new store goes inside `.git`, safe from `git clean`. An existing one is not moved. */
export function stateFolderOf(root: string): string {
  const [inGit, inSupport] = [join(root, ".git", "dev-nexus"), join(root, SUPPORT_FOLDER)];
  return [inGit, inSupport].find((folder) => exists(join(folder, "state.db"))) ??
    (exists(join(root, ".git", "HEAD")) ? inGit : inSupport);
}

/** Changes the config in place, by edits chosen from its current content, and returns the project as it then is. */
export function editProject(host: Host, root: string, choose: (project: Project) => JsonEdit[]): Promise<Project> {
  return withFileLock(join(stateFolderOf(root), "config.lock"), async () => {
    const project = await loadProject(host, root);
    await editConfig(project.configPath, choose(project), (text) => parseProject(host, root, text));
    return loadProject(host, root);
  });
}
