import { agentPolicyOf } from "../../agents/policy.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed } from "../../system/check.ts";

export function agentChecks({ project: { automation } }: Workspace): Check[] {
  const profile = agentPolicyOf(automation).coordinatorProfile;
  if (!profile || automation.mode !== "agent_launch") return [];
  const name = `agentProfile:${profile.id}`;
  if (profile.intendedUse === "subagent") {
    return [
      failed(name, `The profile ${profile.id} is for subagents only. Name another as agent.coordinatorProfileId.`),
    ];
  }
  return profile.command || profile.appServer || automation.agent.command
    ? [passed(name, `The profile ${profile.id} can coordinate.`)]
    : [failed(name, `The coordinator profile ${profile.id} has no command. Give it one, or pass --command.`)];
}
