// What the config asks for: which agents are told of the server, in which file, and by which command.

import { isAbsolute, resolve } from "node:path";
import { expandPrefix } from "../../project/portable-paths.ts";
import { type Project, stateFolderOf } from "../../project/project.ts";
import { mcp, type McpTarget } from "../../project/schemas/agent-files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { findProgram, searchPathOf, withSearchPath } from "../../system/processes/find-program.ts";
import { shimName } from "../../system/processes/shell.ts";
import { nearest } from "../../system/text/text.ts";
import type { Site } from "../destinations.ts";
import { mcpServerCommand, type ServerCommand } from "./command.ts";
import { MCP_FORMATS, type McpFormat } from "./formats.ts";

/** Something that keeps an agent from reaching the server. */
export interface CapabilityGap {
  agent: string;
  id: string;
  severity: "warning" | "blocked";
  summary: string;
  nextAction: string;
}

export type ResolvedMcpTarget =
  & McpTarget
  & Required<Pick<McpTarget, "provider" | "serverName" | "args" | "sourceControl">>;

/** The configured targets, else Codex. Agents that are named need not be configured, nor enabled. */
export function targetsOf({ config }: Project, agents: string[] = []): ResolvedMcpTarget[] {
  const { agentTargets, enabled, ...shared } = config.mcp ?? mcp.parse({}, { jitless: true });
  const configured = (agent: string) => {
    const found = agentTargets.filter((each) => each.agent === agent);
    return found.length > 0 ? found : [{ agent, enabled: true }];
  };
  const chosen: McpTarget[] = agents.length > 0
    ? [...new Set(agents)].flatMap(configured)
    : (agentTargets.length > 0 ? agentTargets : configured("codex")).filter((each) => enabled && each.enabled);
  return chosen.map((target) => ({ ...shared, provider: target.agent, ...target }));
}

export function formatOf(
  { provider, configFormat, configSchema }: ResolvedMcpTarget,
): McpFormat | "manual" | "unsupported" {
  const format = MCP_FORMATS.get(provider.toLowerCase());
  if (!format || configFormat === "manual") return "manual";
  const isItsOwn = (configFormat ?? format.configFormat) === format.configFormat &&
    (configSchema ?? format.configSchema) === format.configSchema;
  return isItsOwn ? format : "unsupported";
}

export function pathOf({ folder }: Pick<Site, "folder">, { provider, configPath }: ResolvedMcpTarget): string | null {
  const path = configPath ?? MCP_FORMATS.get(provider.toLowerCase())?.configPath;
  return path ? resolve(folder, path.replaceAll("\\", "/")) : null;
}

/** Why a target gets no file, and what to do instead. */
export function formatGapOf(
  { agent, provider, serverName, manualInstructions }: ResolvedMcpTarget,
  format: "manual" | "unsupported",
  { command, args }: ServerCommand,
): Omit<CapabilityGap, "agent"> {
  if (format === "unsupported") {
    return {
      id: "unsupported-provider-config",
      severity: "blocked",
      summary: `${provider} does not read the configFormat or configSchema that its target names.`,
      nextAction: 'Remove those keys, or set configFormat to "manual".',
    };
  }
  const near = !MCP_FORMATS.has(provider) && nearest(provider, MCP_FORMATS.keys());
  return {
    id: "manual-provider-config-required",
    severity: "warning",
    summary: `The server has to be added to ${agent} by hand.${near ? ` Did you mean ${near}?` : ""}`,
    nextAction: manualInstructions?.join(" ") ||
      `Add a stdio server named ${serverName} that runs ${JSON.stringify([command, ...args])}.`,
  };
}

function programName({ host }: Site): string {
  return shimName("dev-nexus", host.platform);
}

/** A file shared through Git must hold no local path. Any other file must work even if we are not on PATH. */
export function serverCommandFor(site: Site, { command, args }: ResolvedMcpTarget, isShared: boolean): ServerCommand {
  const { host, project } = site;
  const local = (word: string) => isShared ? word : expandPrefix(host, project.root, word);
  if (command || isShared || isInstalled(site)) {
    return { command: local(command ?? programName(site)), args: args.map(local) };
  }
  const self = mcpServerCommand(host);
  return { command: self.command, args: [...self.args.slice(0, -1), ...args.map(local)] };
}

/** Whether an agent that is started later will find us on PATH. */
export function isInstalled(site: Site): boolean {
  const { host, project } = site;
  // A run puts a folder of its own on PATH, which is not there afterwards.
  const lasting = searchPathOf(host).filter((each) => isAbsolute(each) && !isInside(stateFolderOf(project.root), each));
  const found = findProgram({ ...host, env: withSearchPath(host, lasting) }, programName(site), project.root);
  // One that npm installed is DevNexus 0.1, whose server no MCP client can talk to.
  return found !== null && !/[/\\]node_modules[/\\]/.test(realPath(found));
}
