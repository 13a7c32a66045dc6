import { isInstalled } from "../../agents/launch/coordinators.ts";
import { AGENT_NAMES, AGENT_PROGRAMS, type AgentName } from "../../agents/programs/all.ts";
import { editProject, type Project } from "../../project/project.ts";
import type { Host } from "../../system/host.ts";
import type { JsonEdit } from "../../system/text/json.ts";

export function installedAgents(host: Host, project: Project): AgentName[] {
  return AGENT_NAMES.filter((agent) => isInstalled(host, project, agent));
}

/** Gives each agent a preset profile, skills and our server, where it lacks them. The first coordinates if none does. */
export async function addAgents(host: Host, project: Project, agents: AgentName[]): Promise<Project> {
  for (const agent of new Set(agents)) {
    project = await editProject(host, project.root, (current) => editsFor(current, agent));
    if (isInstalled(host, project, agent)) continue;
    const { title, installCommand } = AGENT_PROGRAMS[agent];
    host.warn(`${agent} is not on PATH, and cannot be launched until it is. Install ${title} with: ${installCommand}`);
  }
  const { mode, agent: { command } } = project.automation;
  if (agents.length > 0 && (command || mode !== "agent_launch")) {
    const fix = command ? "remove automation.agent.command" : "set automation.mode to agent_launch";
    host.warn(`No profile is launched until you ${fix} in ${project.configPath}.`);
  }
  return project;
}

function editsFor({ automation, config }: Project, agent: AgentName): JsonEdit[] {
  const { profiles, coordinatorProfileId } = automation.agent;
  const edits: JsonEdit[] = [];
  const known = profiles.find(({ executor, command, intendedUse }) =>
    executor === agent && command && intendedUse !== "subagent"
  );
  let id = known?.id ?? agent;
  if (!known) {
    while (profiles.some((profile) => profile.id === id)) id += "-preset";
    edits.push([["automation", "agent", "profiles", -1], { id, executor: agent, command: agent }]);
  }
  if (!coordinatorProfileId) edits.push([["automation", "agent", "coordinatorProfileId"], id]);
  else if (![coordinatorProfileId, ...automation.agent.fallbackProfileIds].includes(id)) {
    edits.push([["automation", "agent", "fallbackProfileIds", -1], id]);
  }
  for (const block of ["skills", "mcp"] as const) {
    if (config[block]?.agentTargets.some((target) => target.agent === agent)) continue;
    edits.push([[block, "agentTargets", -1], { agent }]);
  }
  return edits;
}
