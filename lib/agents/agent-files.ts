// Skills and MCP config in worktrees. An agent that is started in one inherits neither from the project.

import type { Project } from "../project/project.ts";
import { explain } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { siteAt } from "./destinations.ts";
import { type McpFile, writeMcpFiles } from "./mcp-files.ts";
import { readSkills } from "./skills/library.ts";
import { type Projection, projectSkills } from "./skills/projection.ts";

export interface AgentFiles {
  skills: Projection[];
  mcp: McpFile[];
}

/** Gives a worktree the configured agents' files. Its `git status` stays as it is, and a fault is only a warning. */
export async function writeAgentFiles(host: Host, project: Project, folder: string): Promise<AgentFiles> {
  const site = siteAt(host, project, folder);
  const files: AgentFiles = { skills: [], mcp: [] };
  const warn = (error: unknown) => host.warn(`${folder} lacks some agent files. ${explain(error).message}`);
  if (project.config.skills.agentTargets.length > 0) {
    await readSkills(project).then(async (skills) => files.skills = await projectSkills(site, skills)).catch(warn);
  }
  if (project.config.mcp) {
    await writeMcpFiles(site).then(({ agentTargets, capabilityGaps }) => {
      files.mcp = agentTargets;
      for (const { severity, summary } of capabilityGaps) if (severity === "blocked") host.warn(summary);
    }).catch(warn);
  }
  return files;
}
