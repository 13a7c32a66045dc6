import { expandPrefix } from "../project/portable-paths.ts";
import type { Project } from "../project/project.ts";
import { NexusError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { shellLine } from "../system/shell.ts";
import { agentPolicyOf } from "./policy.ts";

/** The shell line that starts the agent: the one given, else `agent.command`, else the coordinator profile's. */
export function launchLineOf(host: Host, project: Project, given?: string): string {
  const line = given ?? project.automation.agent.command;
  if (line) return line;
  const profile = agentPolicyOf(project.automation).coordinatorProfile;
  if (!profile?.command) {
    throw new NexusError(
      "no_agent_command",
      "No command to launch an agent is configured.",
      `Set automation.agent.command in ${project.configPath}, or pass --command.`,
    );
  }
  const isPlainCodex = host.platform === "windows" && profile.executor === "codex" && profile.command === "codex";
  const program = isPlainCodex && host.env.DEV_NEXUS_CODEX_COMMAND || profile.command;
  return shellLine([program, ...profile.args].map((word) => expandPrefix(host, project.root, word)), host.platform);
}
