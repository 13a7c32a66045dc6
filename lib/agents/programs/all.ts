import type { Profile } from "../../project/schemas/profiles.ts";
import type { Environment } from "../../system/host.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { copilot } from "./copilot.ts";
import { opencode } from "./opencode.ts";
import type { AgentProgram } from "./program.ts";

export const AGENT_NAMES = ["claude", "codex", "opencode", "copilot"] as const;
export type AgentName = typeof AGENT_NAMES[number];

export const AGENT_PROGRAMS: Record<AgentName, AgentProgram> = { claude, codex, opencode, copilot };

/** The program that a profile's executor names, if it is one that we know. */
export function programOf({ executor }: Profile): AgentProgram | null {
  return Object.hasOwn(AGENT_PROGRAMS, executor) ? AGENT_PROGRAMS[executor as AgentName] : null;
}

/** The title of the agent program whose sandbox a process with this environment is in, if any. */
export function enclosingSandbox(env: Environment): string | undefined {
  return Object.values(AGENT_PROGRAMS).find(({ sandboxMarks }) => sandboxMarks?.some((name) => env[name]))?.title;
}

/** Whether we write the profile's arguments. */
export function isPreset(profile: Profile): boolean {
  return !!programOf(profile) && !!profile.command && profile.args.length === 0;
}

/** What a launch of the profile will tell us of its spend. */
export function reportedBy(profile: Profile): { tokens: boolean; cost: boolean } {
  const program = programOf(profile);
  const tokens = !!program && (isPreset(profile) || !!program.eventsArgument?.test(profile.args.join(" ")));
  return { tokens, cost: tokens && program.reportsCost };
}

/** Why a profile that was probably meant to get a preset does not. Its program would start with nothing to do. */
export function missedPreset(profile: Profile): string | null {
  const { id, command, args } = profile;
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
