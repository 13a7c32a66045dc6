// What the agents' MCP files should hold, and what they do hold. Nothing here writes.

import type { Project } from "../../project/project.ts";
import { exists, readText } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { type McpFormat, parseServers } from "./formats.ts";
import { type CapabilityGap, formatGapOf, formatOf, pathOf, targetsOf } from "./targets.ts";

export interface McpTargetFacts {
  agent: string;
  serverName: string;
  configPath: string | null;
  activationNotes: string[];
  /** Null where there is a gap. */
  format: McpFormat | null;
  /** Why DevNexus writes no file for it. */
  gap: Omit<CapabilityGap, "agent"> | null;
}

/** The enabled targets, else Codex. */
export function mcpTargetsOf(project: Project): McpTargetFacts[] {
  return targetsOf(project).map((target) => {
    const { agent, serverName, command = "dev-nexus", args } = target;
    const found = formatOf(target);
    const [format, gap] = typeof found === "string"
      ? [null, formatGapOf(target, found, { command, args })]
      : [found, null];
    const activationNotes = target.activationNotes ?? format?.activationNotes ?? [];
    return { agent, serverName, configPath: pathOf({ folder: project.root }, target), activationNotes, format, gap };
  });
}

/** The servers in a target's file. Empty if it is missing or of an unknown format. Throws if it does not parse. */
export async function serverNamesIn({ configPath, format }: McpTargetFacts): Promise<string[]> {
  if (!format || !configPath || !exists(configPath)) return [];
  return Object.keys((await parseServers(readText(configPath, LIMITS.configBytes), configPath, format)).servers);
}
