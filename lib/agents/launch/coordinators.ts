import { expandPrefix } from "../../project/portable-paths.ts";
import type { Project } from "../../project/project.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Host } from "../../system/host.ts";
import { traitsOf } from "../../system/platform.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { programOf } from "../programs/all.ts";
import { agentPolicyOf, type EffectiveProfile } from "./policy.ts";

/** The coordinator profile, and then its fall-backs in order. */
export function coordinatorsOf({ automation }: Project): EffectiveProfile[] {
  const { coordinatorProfileId, profiles } = agentPolicyOf(automation);
  if (!coordinatorProfileId) return [];
  return [...new Set([coordinatorProfileId, ...automation.agent.fallbackProfileIds])]
    .map((id) => profiles.find((profile) => profile.id === id)!);
}

/** The first word of the launch line of a profile that has a command. */
export function programWordOf(host: Host, project: Project, { executor, command }: Profile): string {
  const isPlainCodex = traitsOf(host.platform).usesCmdShims && executor === "codex" && command === "codex";
  return expandPrefix(host, project.root, isPlainCodex && host.env.DEV_NEXUS_CODEX_COMMAND || command!);
}

/** Whether a launched agent would find `command`. */
export function isInstalled(host: Host, { root, primary }: Project, command: string): boolean {
  const { PATH } = primary.publication.commandEnvironment;
  const env = PATH ? { ...host.env, PATH: expandPrefix(host, root, PATH) } : host.env;
  return command === "dev-nexus" || findProgram({ ...host, env }, command, root) !== null;
}

/** Why the profile cannot be launched as a coordinator, with the fix. Null if it can. */
export function obstacleTo(host: Host, project: Project, profile: Profile): string | null {
  const { id, intendedUse, command } = profile;
  if (intendedUse === "subagent") return `The profile ${id} is for subagents only. Name another as the coordinator.`;
  if (!command) return `The coordinator profile ${id} has no command. Give it one, or pass --command.`;
  const word = programWordOf(host, project, profile);
  if (isInstalled(host, project, word)) return null;
  const program = programOf(profile);
  const fix = program?.installCommand ? `Install ${program.title} (${program.installCommand})` : "Install it";
  return `The program ${word} of the profile ${id} was not found${/[/\\]/.test(word) ? "" : " on PATH"}. ` +
    `${fix}, correct the profile's command, or pass --command.`;
}

/** The profiles that a launch may choose from, best first. There are none when a shell line takes their place. */
export function launchableProfileIds(host: Host, project: Project): string[] {
  const { mode, agent } = project.automation;
  if (mode !== "agent_launch" || agent.command) return [];
  return coordinatorsOf(project).filter((profile) => !obstacleTo(host, project, profile)).map(({ id }) => id);
}
