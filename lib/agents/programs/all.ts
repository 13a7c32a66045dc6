import type { Profile } from "../../project/schemas/profiles.ts";
import type { Environment } from "../../system/host.ts";
import { acpProgramOf, knownAgentOf, programNameOf } from "../acp/known-agents.ts";
import { AGENT_PROGRAMS } from "./facts.ts";
import type { AgentProgram } from "./program.ts";

export const AGENT_NAMES = ["claude", "codex", "opencode", "copilot"] as const;
export type AgentName = typeof AGENT_NAMES[number];

/** The program that a profile's executor names, if it is one that we know. */
export function programOf(profile: Profile): AgentProgram | null {
  const { executor } = profile;
  if (executor === "acp") return acpProgramOf(profile);
  return Object.hasOwn(AGENT_PROGRAMS, executor) ? AGENT_PROGRAMS[executor as AgentName] : null;
}

/** The title of the agent program whose sandbox a process with this environment is in, if any. */
export function enclosingSandbox(env: Environment): string | undefined {
  return Object.values(AGENT_PROGRAMS).find(({ sandboxMarks }) => sandboxMarks?.some((name) => env[name]))?.title;
}

/** Whether we write the profile's launch line and prompt. The args of an `acp` profile only start its agent. */
export function isPreset(profile: Profile): boolean {
  return !!programOf(profile) && !!profile.command && (profile.args.length === 0 || profile.executor === "acp");
}

/** Whether the profile's own args run its program unattended, and ask for no events. */
export function printsPlainText(profile: Profile): boolean {
  const { args } = profile;
  const headless = programOf(profile)?.headlessArguments ?? [];
  return args.some((arg) => headless.includes(arg)) && !args.some((arg) => /(^|[-=])json$/.test(arg));
}

/** What a launch of the profile will tell us of its spend. The Agent Client Protocol lets an agent tell more. */
export function reportedBy(profile: Profile): { tokens: boolean; cost: boolean; isUnsure?: boolean } {
  const program = programOf(profile);
  const isRead = !!program && (isPreset(profile) || !!program.eventsArgument?.test(profile.args.join(" ")));
  const isUnsure = profile.executor === "acp";
  return { tokens: isRead && !program.lacksTokenCounts, cost: isRead && program.reportsCost, isUnsure };
}

/** Why a profile that was probably meant to get a preset does not. Its program would start with nothing to do. */
export function missedPreset(profile: Profile): string | null {
  const { id, executor, command, args } = profile;
  const words = [command ?? "", ...args];
  if (executor === "acp") {
    if (programNameOf(words) !== "copilot") return null;
    return `Under the executor acp, Copilot drops our MCP server. Give the profile ${id} the executor copilot, and no args.`;
  }
  if (knownAgentOf(words) && (args.includes("--acp") || args.includes("acp"))) {
    return `The profile ${id} starts an Agent Client Protocol agent, which nothing will talk to. Set its executor to acp.`;
  }
  const name = AGENT_NAMES.find((name) => command?.split(/[/\\]/).at(-1)?.replace(/\.(exe|cmd)$/i, "") === name);
  if (!name || isPreset(profile)) return null;
  if (args.length === 0) {
    return `The profile ${id} starts ${name} with no arguments and no prompt. For the preset, set its executor to ${name}.`;
  }
  if (args.some((arg) => AGENT_PROGRAMS[name].headlessArguments.includes(arg))) return null;
  return `The args of the profile ${id} replace the whole preset, and lack ${
    AGENT_PROGRAMS[name].headlessArguments[0]
  }. ` +
    "Remove them and use the keys model and reasoning, or give the whole command line with a prompt.";
}
