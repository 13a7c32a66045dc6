import { explain } from "../../system/errors.ts";
import { editText } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import { type GitTracking, prepareDestinations, type Site } from "../destinations.ts";
import type { ServerCommand } from "./command.ts";
import { entryIn, withServer } from "./formats.ts";
import {
  type CapabilityGap,
  formatGapOf,
  formatOf,
  isInstalled,
  pathOf,
  type ResolvedMcpTarget,
  serverCommandFor,
  targetsOf,
} from "./targets.ts";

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

export interface McpFiles {
  agentTargets: McpFile[];
  capabilityGaps: CapabilityGap[];
}

/** Adds our server to each target's file. A failure is reported as a gap, and the other targets are still written. */
export async function writeMcpFiles(site: Site, agents?: string[]): Promise<McpFiles> {
  const targets = targetsOf(site.project, agents);
  const trackingByPath = await prepareDestinations(
    site,
    targets.filter((target) => typeof formatOf(target) === "object")
      .map((target) => ({ path: realPath(pathOf(site, target)!), sourceControl: target.sourceControl })),
  );
  const result: McpFiles = { agentTargets: [], capabilityGaps: [] };
  for (const target of targets) {
    const path = pathOf(site, target);
    const report = (gap: Omit<CapabilityGap, "agent">) => result.capabilityGaps.push({ agent: target.agent, ...gap });
    result.agentTargets.push(await writeTarget(site, target, trackingByPath.get(path ? realPath(path) : ""), report));
  }
  return result;
}

async function writeTarget(
  site: Site,
  target: ResolvedMcpTarget,
  tracking: GitTracking | undefined,
  report: (gap: Omit<CapabilityGap, "agent">) => void,
): Promise<McpFile> {
  const { agent, provider, serverName, sourceControl, defaultToolsApprovalMode: approvalMode } = target;
  const format = formatOf(target);
  const configPath = pathOf(site, target);
  const known = typeof format === "object" ? format : undefined;
  const isShared = sourceControl === "source" || tracking === "visible" || tracking === "tracked";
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

  if (typeof format === "string") {
    report(formatGapOf(target, format, server));
    return outcome(format);
  }
  if (tracking === "outside") {
    const summary = `${configPath} leads to ${realPath(configPath!)}, which is not a file inside ${site.folder}.`;
    gap("config-outside-root", "blocked", summary, "Use a configPath with no .. or link that leaves that folder.");
    return outcome("failed");
  }
  try {
    let isWithheld = false;
    let isDisabled = false;
    const changed = await editText(configPath!, async (text) => {
      const edited = await withServer(text, configPath!, format, { ...server, serverName, approvalMode });
      isDisabled = (await entryIn(text, configPath!, format, serverName)).enabled === false;
      isWithheld = tracking === "tracked" && edited !== text;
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
    if (isDisabled) {
      const summary = `${configPath} has enabled set to false for ${serverName}, so ${agent} will not start it.`;
      gap("server-disabled", "warning", summary, "To use the server, remove that key.");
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
