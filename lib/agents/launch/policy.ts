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
