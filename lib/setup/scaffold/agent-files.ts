// Refreshes that the user asks for. They reach the project and each of its worktrees.

import { type Site, siteAt } from "../../agents/destinations.ts";
import { type McpFile, type McpFiles, writeMcpFiles } from "../../agents/mcp-config/files.ts";
import { readSkills } from "../../agents/skills/library.ts";
import { type Projection, projectSkills } from "../../agents/skills/projection.ts";
import { refreshSkills, type SkillsReport } from "../../agents/skills/refresh.ts";
import type { Workspace } from "../../project/workspace.ts";
import { listWorktreeRecords, presenceOf } from "../../worktrees/records.ts";

type WithWorktrees<Report, Part> = Report & { worktrees: ({ worktreePath: string } & Part)[] };

async function sitesOf(workspace: Workspace): Promise<Site[]> {
  const { host, project } = workspace;
  const present = (await listWorktreeRecords(workspace)).filter((record) => presenceOf(record) === "present");
  return [
    siteAt(host, project, project.root, { mayChangeTracked: true }),
    ...present.map(({ worktreePath }) => siteAt(host, project, worktreePath)),
  ];
}

export async function refreshMcpEverywhere(
  workspace: Workspace,
  agents?: string[],
): Promise<WithWorktrees<McpFiles, { agentTargets: McpFile[] }>> {
  const [root, ...others] = await sitesOf(workspace);
  const { agentTargets, capabilityGaps } = await writeMcpFiles(root, agents);
  const worktrees = [];
  for (const site of others) {
    const files = await writeMcpFiles(site, agents);
    const isNews = (summary: string) => !capabilityGaps.some((gap) => gap.summary === summary);
    capabilityGaps.push(...files.capabilityGaps.filter((gap) => gap.severity === "blocked" && isNews(gap.summary)));
    worktrees.push({ worktreePath: site.folder, agentTargets: files.agentTargets });
  }
  return { agentTargets, capabilityGaps, worktrees };
}

export async function refreshSkillsEverywhere(
  workspace: Workspace,
): Promise<WithWorktrees<SkillsReport, { projections: Projection[] }>> {
  const [root, ...others] = await sitesOf(workspace);
  const report = await refreshSkills(root);
  const skills = await readSkills(workspace.project);
  const worktrees = [];
  for (const site of others) {
    worktrees.push({ worktreePath: site.folder, projections: await projectSkills(site, skills) });
  }
  return { ...report, worktrees };
}
