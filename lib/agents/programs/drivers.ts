import type { Profile } from "../../project/schemas/profiles.ts";
import { acpDriverOf } from "../acp/driver.ts";
import { type AgentName, printsPlainText } from "./all.ts";
import { claude } from "./claude.ts";
import { codex } from "./codex.ts";
import { copilot } from "./copilot.ts";
import { opencode } from "./opencode.ts";
import type { AgentDriver, EventReader } from "./program.ts";

export const AGENT_DRIVERS: Record<AgentName, AgentDriver> = { claude, codex, opencode, copilot };

/** The driver of the program that `programOf` gives. */
export function driverOf(profile: Profile): AgentDriver | null {
  const { executor } = profile;
  if (executor === "acp") return acpDriverOf(profile);
  return Object.hasOwn(AGENT_DRIVERS, executor) ? AGENT_DRIVERS[executor as AgentName] : null;
}

/** A reader for a launch of the profile, unless it prints no events. In plain text, a model could write one itself. */
export function readerOf(profile: Profile, runFolder?: string): EventReader | null {
  return printsPlainText(profile) ? null : driverOf(profile)?.newReader(runFolder) ?? null;
}
