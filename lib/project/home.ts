import { join, resolve } from "node:path";
import * as z from "zod";
import { NexusError } from "../system/errors.ts";
import { exists, readText, writeJson } from "../system/files/files.ts";
import { withFileLock } from "../system/files/lock.ts";
import type { Host } from "../system/host.ts";
import { LIMITS } from "../system/limits.ts";
import type { JsonEdit } from "../system/text/json.ts";
import { describeUnknownKey, nonBlank, positiveInteger } from "../system/text/schema.ts";
import { editConfig, parseConfig } from "./config-file.ts";
import { HOME_FILE, homePathOf } from "./database.ts";
import { unusedAgent } from "./schemas/agent-files.ts";
import { uniqueList } from "./schemas/common.ts";

const registeredProject = z.strictObject({
  id: nonBlank,
  name: nonBlank,
  projectRoot: nonBlank,
  vibeKanbanProjectId: nonBlank.optional(),
  vibeKanbanRepoId: nonBlank.optional(),
});

const authProfile = z.strictObject({
  id: nonBlank,
  provider: z.enum(["github", "gitlab", "jira"]),
  kind: z.enum(["human", "automation", "app"]).optional(),
  account: nonBlank.optional(),
  host: nonBlank.optional(),
  sshHost: nonBlank.optional(),
  githubCliConfigDir: nonBlank.optional(),
  /** A command to run instead of `gh`. */
  command: nonBlank.optional(),
  tokenVariable: nonBlank.optional(),
  tokenCommand: nonBlank.optional(),
  /** Jira Cloud: whose API token it is. */
  email: nonBlank.optional(),
  appId: z.union([positiveInteger, nonBlank]).optional(),
  installationId: positiveInteger.optional(),
  privateKeyPath: nonBlank.optional(),
}).refine(
  ({ provider, githubCliConfigDir, command, appId }) =>
    provider === "github" || !(githubCliConfigDir ?? command ?? appId),
  "may have githubCliConfigDir, command and appId only for the provider github",
);

export const homeConfig = z.strictObject({
  version: z.literal(1),
  paths: z.strictObject({
    projectsRoot: nonBlank.default("projects"),
    workspacesRoot: nonBlank.default("workspaces"),
  }).prefault({}),
  projects: uniqueList(registeredProject).default([]),
  agent: unusedAgent.optional(),
  /** Validated by `parseAddress`, whose error messages never quote the URL. */
  databaseUrl: z.unknown().optional(),
  /** Checked in lib/notifications, since its URLs are secrets too. */
  notify: z.unknown().optional(),
  authProfiles: uniqueList(authProfile).optional(),
});

export type HomeConfig = z.output<typeof homeConfig>;
export type AuthProfile = z.output<typeof authProfile>;
export type RegisteredProject = z.output<typeof registeredProject>;

export interface Home {
  homePath: string;
  configPath: string;
  config: HomeConfig;
}

function locate(host: Host, given?: string): Omit<Home, "config"> {
  const homePath = homePathOf(host, given);
  return { homePath, configPath: join(homePath, HOME_FILE) };
}

function newConfig(homePath: string, { projectsRoot, workspacesRoot }: Partial<HomeConfig["paths"]> = {}): HomeConfig {
  const paths = {
    projectsRoot: resolve(homePath, projectsRoot ?? "projects"),
    workspacesRoot: resolve(homePath, workspacesRoot ?? "workspaces"),
  };
  return { version: 1, paths, projects: [] };
}

/** Reads the home. One that does not exist yet reads as empty, and is made by the first change. */
export async function loadHome(host: Host, given?: string): Promise<Home> {
  const { homePath, configPath } = locate(host, given);
  if (!exists(configPath)) return { homePath, configPath, config: newConfig(homePath) };
  const { config, unknownKeys } = await parseConfig(homeConfig, readText(configPath, LIMITS.configBytes), configPath);
  for (const key of unknownKeys) host.warn(`${configPath}: ${describeUnknownKey(key)}`);
  for (const project of config.projects) project.projectRoot = resolve(homePath, project.projectRoot);
  return { homePath, configPath, config: { ...config, paths: newConfig(homePath, config.paths).paths } };
}

export function initHome(host: Host, given: string | undefined, paths: Partial<HomeConfig["paths"]>): Promise<Home> {
  const { homePath, configPath } = locate(host, given);
  return withFileLock(`${configPath}.lock`, () => {
    if (exists(configPath)) {
      throw new NexusError("home_exists", `${homePath} is already a home.`, "Use it as it is, or give another path.");
    }
    const config = newConfig(homePath, paths);
    writeJson(configPath, config);
    return { homePath, configPath, config };
  });
}

/** Changes the home's config in place, by edits chosen from its current content. */
export function editHome(host: Host, given: string | undefined, choose: (home: Home) => JsonEdit[]): Promise<void> {
  const { configPath } = locate(host, given);
  return withFileLock(`${configPath}.lock`, async () => {
    const home = await loadHome(host, given);
    const edits = choose(home);
    if (edits.length === 0) return;
    if (!exists(configPath)) writeJson(configPath, home.config);
    await editConfig(configPath, edits, (text) => parseConfig(homeConfig, text, configPath));
  });
}

/** Refuses a project whose id or folder the home already knows. */
export function refuseKnownProject({ config, configPath }: Home, id: string, projectRoot: string): void {
  const known = config.projects.find((each) => each.id === id || each.projectRoot === projectRoot);
  if (!known) return;
  throw new NexusError(
    "project_exists",
    `The project ${known.id} is already registered, at ${known.projectRoot}.`,
    `Choose another name or folder, or remove that entry from ${configPath}.`,
  );
}

export function registerProject(host: Host, given: string | undefined, project: RegisteredProject): Promise<void> {
  return editHome(host, given, (home) => {
    refuseKnownProject(home, project.id, project.projectRoot);
    return [home.config.projects.length > 0 ? [["projects", -1], project] : [["projects"], [project]]];
  });
}
