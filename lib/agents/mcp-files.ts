import { delimiter, isAbsolute, resolve } from "node:path";
import { expandPrefix } from "../project/portable-paths.ts";
import { type Project, stateFolderOf } from "../project/project.ts";
import { mcp, type McpTarget } from "../project/schemas/agent-files.ts";
import { explain } from "../system/errors.ts";
import { editText } from "../system/files.ts";
import { isInside, realPath } from "../system/paths.ts";
import { nearest } from "../system/text.ts";
import { prepareDestinations, type Site, type Standing } from "./destinations.ts";
import { findProgram } from "./find-program.ts";
import { mcpServerCommand, type ServerCommand } from "./mcp-command.ts";
import { MCP_FORMATS, type McpFormat, withServer } from "./mcp-formats.ts";

export interface McpFile extends ServerCommand {
  agent: string;
  provider: string;
  serverName: string;
  sourceControl: "support" | "source";
  configPath: string | null;
  configFormat: string;
  configSchema: string | null;
  /** `tracked`: Git would show the change, so it was not made. `failed`: the file was left as it is. */
  configStatus: "materialized" | "manual" | "unsupported" | "tracked" | "failed";
  changed: boolean;
  activationNotes: string[];
  trustSemantics: string | null;
  manualInstructions: string[];
}

/** Something that keeps an agent from reaching the server. */
export interface CapabilityGap {
  agent: string;
  id: string;
  severity: "warning" | "blocked";
  summary: string;
  nextAction: string;
}

export interface McpFiles {
  agentTargets: McpFile[];
  capabilityGaps: CapabilityGap[];
}

type Target = McpTarget & Required<Pick<McpTarget, "provider" | "serverName" | "args" | "sourceControl">>;

/** The configured targets, else Codex. Agents that are named need not be configured, nor enabled. */
function targetsOf({ config }: Project, agents: string[] = []): Target[] {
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

function formatOf({ provider, configFormat, configSchema }: Target): McpFormat | "manual" | "unsupported" {
  const format = MCP_FORMATS.get(provider.toLowerCase());
  if (!format || configFormat === "manual") return "manual";
  const isItsOwn = (configFormat ?? format.configFormat) === format.configFormat &&
    (configSchema ?? format.configSchema) === format.configSchema;
  return isItsOwn ? format : "unsupported";
}

function pathOf({ folder }: Site, { provider, configPath }: Target): string | null {
  const path = configPath ?? MCP_FORMATS.get(provider.toLowerCase())?.configPath;
  return path ? resolve(folder, path.replaceAll("\\", "/")) : null;
}

/** Puts our server into each target's file. One target's fault is a gap, and does not hold up the others. */
export async function writeMcpFiles(site: Site, agents?: string[]): Promise<McpFiles> {
  const targets = targetsOf(site.project, agents);
  const standings = await prepareDestinations(
    site,
    targets.filter((target) => typeof formatOf(target) === "object")
      .map((target) => ({ path: realPath(pathOf(site, target)!), sourceControl: target.sourceControl })),
  );
  const result: McpFiles = { agentTargets: [], capabilityGaps: [] };
  for (const target of targets) {
    const path = pathOf(site, target);
    const report = (gap: Omit<CapabilityGap, "agent">) => result.capabilityGaps.push({ agent: target.agent, ...gap });
    result.agentTargets.push(await writeTarget(site, target, standings.get(path ? realPath(path) : ""), report));
  }
  return result;
}

async function writeTarget(
  site: Site,
  target: Target,
  standing: Standing | undefined,
  report: (gap: Omit<CapabilityGap, "agent">) => void,
): Promise<McpFile> {
  const { agent, provider, serverName, sourceControl, defaultToolsApprovalMode: approvalMode } = target;
  const [format, configPath] = [formatOf(target), pathOf(site, target)];
  const known = typeof format === "object" ? format : undefined;
  const isShared = sourceControl === "source" || standing === "visible" || standing === "tracked";
  const server = serverCommandFor(site, target, isShared);
  const outcome = (configStatus: McpFile["configStatus"], changed = false): McpFile => ({
    ...{ agent, provider, serverName, ...server, sourceControl, configPath, configStatus, changed },
    configFormat: target.configFormat ?? known?.configFormat ?? "manual",
    configSchema: target.configSchema ?? known?.configSchema ?? null,
    activationNotes: target.activationNotes ?? known?.activationNotes ?? [],
    trustSemantics: target.trustSemantics ?? known?.trustSemantics ?? null,
    manualInstructions: target.manualInstructions ?? [],
  });
  const gap = (id: string, severity: CapabilityGap["severity"], summary: string, nextAction: string) =>
    report({ id, severity, summary, nextAction });

  if (format === "manual") {
    const words = JSON.stringify([server.command, ...server.args]);
    const entry = `Add a stdio server named ${serverName} that runs ${words}.`;
    const near = nearest(provider, MCP_FORMATS.keys());
    const slip = near && !MCP_FORMATS.has(provider) ? ` Did you mean ${near}?` : "";
    const summary = `The server has to be added to ${agent} by hand.${slip}`;
    gap("manual-provider-config-required", "warning", summary, target.manualInstructions?.join(" ") || entry);
    return outcome("manual");
  }
  if (format === "unsupported") {
    const summary = `${provider} does not read the configFormat or configSchema that its target names.`;
    gap("unsupported-provider-config", "blocked", summary, 'Remove those keys, or set configFormat to "manual".');
    return outcome("unsupported");
  }
  if (standing === "outside") {
    const summary = `${configPath} leads to ${realPath(configPath!)}, which is not a file inside ${site.folder}.`;
    gap("config-outside-root", "blocked", summary, "Use a configPath with no .. or link that leaves that folder.");
    return outcome("failed");
  }
  try {
    let isWithheld = false;
    const changed = await editText(configPath!, async (text) => {
      const edited = await withServer(text, configPath!, format, { ...server, serverName, approvalMode });
      isWithheld = standing === "tracked" && edited !== text;
      return isWithheld ? text : edited;
    });
    if (isWithheld) {
      const summary = `Git would show a change to ${configPath}, so it was left as it is.`;
      gap(
        "config-is-tracked",
        "warning",
        summary,
        "To add the server, run `dev-nexus project mcp refresh` and commit.",
      );
      return outcome("tracked");
    }
    if (isShared && !target.command && !isInstalled(site)) {
      const summary = `${configPath} is shared through Git, so it names ${server.command}, which is not on PATH here.`;
      gap("command-not-on-path", "warning", summary, "Install dev-nexus on PATH.");
    }
    return outcome("materialized", changed);
  } catch (thrown) {
    const { message, hint } = explain(thrown);
    gap("config-not-written", "blocked", message, `It was left as it is. ${hint}`);
    return outcome("failed");
  }
}

function programName({ host }: Site): string {
  return host.platform === "windows" ? "dev-nexus.cmd" : "dev-nexus";
}

/** A file that others get must hold no path of this machine. Any other must work here, whatever is on PATH. */
function serverCommandFor(site: Site, { command, args }: Target, isShared: boolean): ServerCommand {
  const { host, project } = site;
  const local = (word: string) => isShared ? word : expandPrefix(host, project.root, word);
  if (command || isShared || isInstalled(site)) {
    return { command: local(command ?? programName(site)), args: args.map(local) };
  }
  const self = mcpServerCommand(host);
  return { command: self.command, args: [...self.args.slice(0, -1), ...args.map(local)] };
}

/** Whether an agent that is started later will find us on PATH. */
function isInstalled(site: Site): boolean {
  const { host: { env, platform }, project } = site;
  const path = Object.entries(env).findLast(([name]) => name.toUpperCase() === "PATH")?.[1] ?? "";
  // A run puts a folder of its own on PATH, which is not there afterwards.
  const lasting = path.split(delimiter).filter((each) =>
    isAbsolute(each) && !isInside(stateFolderOf(project.root), each)
  );
  const found = findProgram({ env: { PATH: lasting.join(delimiter) }, platform }, programName(site), project.root);
  // One that npm installed is DevNexus 0.1, whose server no MCP client can talk to.
  return found !== null && !/[/\\]node_modules[/\\]/.test(realPath(found));
}
