import type { Project } from "../../project/project.ts";
import type { AutomationConfig } from "../../project/schemas/automation.ts";
import type { Profile, Safety } from "../../project/schemas/profiles.ts";

export type EffectiveProfile = Profile & { safety: Safety };

/** The agent profiles as a coordinator is shown them, each with the safety that holds for it. */
export interface AgentPolicy {
  coordinatorProfileId: string | null;
  maxConcurrentSubagents: number;
  safety: Safety;
  coordinatorProfile: EffectiveProfile | null;
  profiles: EffectiveProfile[];
}

/** `launchedId` names the coordinator of one run, which may be a fall-back. */
export function agentPolicyOf({ agent, safety }: AutomationConfig, launchedId?: string | null): AgentPolicy {
  const { maxConcurrentSubagents } = agent;
  const coordinatorProfileId = launchedId ?? agent.coordinatorProfileId;
  const profiles = agent.profiles.map((profile) => ({ ...profile, safety: profile.safety ?? safety }));
  const coordinatorProfile = profiles.find(({ id }) => id === coordinatorProfileId) ?? null;
  return { coordinatorProfileId, maxConcurrentSubagents, safety, coordinatorProfile, profiles };
}

/** The kinds of plugin capability that DevNexus itself brings to the agent, in its worktree or among its skills. */
const DELIVERED_KINDS = ["dependency_projection", "worker_briefing_fragment", "projected_skill"];

/** Whether the config says more to a coordinator than the prompt and the briefing do. `agent_profiles` has it. */
export function hasAgentPolicy({ automation: { agent }, config }: Project): boolean {
  return agent.maxConcurrentSubagents > 1 || agent.profiles.some(({ intendedUse }) => intendedUse === "subagent") ||
    config.plugins.some(({ enabled, capabilities }) =>
      enabled && capabilities.some(({ kind }) => !DELIVERED_KINDS.includes(kind))
    );
}
