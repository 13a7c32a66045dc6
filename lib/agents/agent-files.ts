// Skills and MCP config in worktrees. An agent that is started in one inherits neither from the project.

import type { Project } from "../project/project.ts";
import { explain } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { siteAt } from "./destinations.ts";
import { type McpFile, writeMcpFiles } from "./mcp-config/files.ts";
import { readSkills } from "./skills/library.ts";
import { type Projection, projectSkills } from "./skills/projection.ts";

export interface AgentFiles {
  skills: Projection[];
  mcp: McpFile[];
}

/** Gives a worktree the configured agents' files. Its `git status` stays as it is, and a fault is only a warning. */
export async function writeAgentFiles(host: Host, project: Project, folder: string): Promise<AgentFiles> {
  const site = siteAt(host, project, folder);
  const warn = (error: unknown) => {
    host.warn(`${folder} lacks some agent files. ${explain(error).message}`);
    return [];
  };
  async function skills(): Promise<Projection[]> {
    return project.config.skills.agentTargets.length > 0 ? await projectSkills(site, await readSkills(project)) : [];
  }
  async function mcp(): Promise<McpFile[]> {
    if (!project.config.mcp) return [];
    const { agentTargets, capabilityGaps } = await writeMcpFiles(site);
    for (const { severity, summary } of capabilityGaps) if (severity === "blocked") host.warn(summary);
    return agentTargets;
  }
  // These run in parallel, since both mostly wait for Git.
  const [mcpFiles, projections] = await Promise.all([mcp().catch(warn), skills().catch(warn)]);
  return { skills: projections, mcp: mcpFiles };
}
