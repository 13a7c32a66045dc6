import { GEMINI, knownAgentOf, programNameOf } from "../../agents/acp/known-agents.ts";
import { isInstalled } from "../../agents/launch/coordinators.ts";
import { AGENT_NAMES } from "../../agents/programs/all.ts";
import { AGENT_PROGRAMS } from "../../agents/programs/facts.ts";
import { SHARED_SKILLS_DIRECTORY } from "../../agents/skills/projection.ts";
import { editProject, type Project } from "../../project/project.ts";
import { usageError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import type { JsonEdit } from "../../system/text/json.ts";
import { slug } from "../../system/text/text.ts";

/** What `--agent` takes: the presets, and Gemini CLI, which is driven through the Agent Client Protocol. */
export const AGENT_CHOICES = [...AGENT_NAMES, "gemini"] as const;
export type AgentChoice = typeof AGENT_CHOICES[number];

/** The profile to add. */
export interface NewAgent {
  id: string;
  executor: string;
  command: string;
  args?: string[];
}

export function agentNamed(name: AgentChoice): NewAgent {
  return name === "gemini" ? acpAgentOf("gemini --acp") : { id: name, executor: name, command: name };
}

/** The agent that `line` starts. Only quotes are understood, so that a Windows path keeps its backslashes. */
export function acpAgentOf(line: string): NewAgent {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  const words = (line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) => word.replace(quoted, "$1$2"));
  const [command, ...args] = words;
  if (!command || /^\w+=/.test(command) || /["'|&;<>`$]/.test(line.replace(quoted, ""))) {
    throw usageError(
      `--acp takes a program and its arguments, and no other shell syntax: ${line}`,
      "Write it like --acp 'opencode acp'. Put variables, pipes and the like in a script, and name that.",
    );
  }
  const name = knownAgentOf(words) === GEMINI ? "gemini" : slug(programNameOf(words)) || "agent";
  // The plain name is the preset's.
  return { id: AGENT_NAMES.some((each) => each === name) ? `${name}-acp` : name, executor: "acp", command, args };
}

export function installedAgents(host: Host, project: Project): NewAgent[] {
  return AGENT_CHOICES.filter((agent) => isInstalled(host, project, agent)).map(agentNamed);
}

/** Gives each agent a profile, skills and our server, where it lacks them. The first coordinates if none does. */
export async function addAgents(host: Host, project: Project, agents: NewAgent[]): Promise<Project> {
  for (const agent of new Map(agents.map((each) => [JSON.stringify(each), each])).values()) {
    project = await editProject(host, project.root, (current) => editsFor(current, agent));
    const { executor, command, args = [] } = agent;
    if (isInstalled(host, project, command)) continue;
    const preset = AGENT_NAMES.find((name) => name === executor);
    const program = preset ? AGENT_PROGRAMS[preset] : knownAgentOf([command, ...args]);
    const fix = program ? ` Install ${program.title} with: ${program.installCommand}` : "";
    host.warn(`${command} is not on PATH, and cannot be launched until it is.${fix}`);
  }
  const { mode, agent: { command } } = project.automation;
  if (agents.length > 0 && (command || mode !== "agent_launch")) {
    const fix = command ? "remove automation.agent.command" : "set automation.mode to agent_launch";
    host.warn(`No profile is launched until you ${fix} in ${project.configPath}.`);
  }
  return project;
}

function editsFor({ automation, config }: Project, agent: NewAgent): JsonEdit[] {
  const { profiles, coordinatorProfileId } = automation.agent;
  const isAcp = agent.executor === "acp";
  const edits: JsonEdit[] = [];
  const known = profiles.find(({ executor, command, args, intendedUse }) =>
    executor === agent.executor && command && intendedUse !== "subagent" &&
    (!isAcp || command === agent.command && agent.args!.every((arg, index) => arg === args[index]))
  );
  let id = known?.id ?? agent.id;
  if (!known) {
    while (profiles.some((profile) => profile.id === id)) id += isAcp ? "-acp" : "-preset";
    edits.push([["automation", "agent", "profiles", -1], { ...agent, id }]);
  }
  if (!coordinatorProfileId) edits.push([["automation", "agent", "coordinatorProfileId"], id]);
  else if (![coordinatorProfileId, ...automation.agent.fallbackProfileIds].includes(id)) {
    edits.push([["automation", "agent", "fallbackProfileIds", -1], id]);
  }
  // The protocol passes our server, so such an agent needs no MCP file.
  for (const block of isAcp ? ["skills"] as const : ["skills", "mcp"] as const) {
    if (config[block]?.agentTargets.some((target) => target.agent === agent.id)) continue;
    edits.push([[block, "agentTargets", -1], { agent: agent.id, ...isAcp && { directory: SHARED_SKILLS_DIRECTORY } }]);
  }
  return edits;
}
