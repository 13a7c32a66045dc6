import { coordinatorsOf, isInstalled, obstacleTo } from "../../../agents/launch/coordinators.ts";
import { isPreset, missedPreset, programOf, reportedBy } from "../../../agents/programs/all.ts";
import type { Profile } from "../../../project/schemas/profiles.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed, passed, warned } from "../../../system/check.ts";

export function agentChecks(workspace: Workspace): Check[] {
  const { host, project } = workspace;
  const { mode, agent } = project.automation;
  if (mode !== "agent_launch") return [];
  const profiles = coordinatorsOf(project);

  function profileCheck(profile: Profile, index: number): Check {
    const name = `agentProfile:${profile.id}`;
    const needsNoProgram = agent.command || (profile.appServer && !profile.command && index === 0);
    const obstacle = needsNoProgram && profile.intendedUse !== "subagent" ? null : obstacleTo(host, project, profile);
    if (!obstacle) return passed(name, `The profile ${profile.id} is usable. Only a run tests its login.`);
    return index === 0 ? failed(name, obstacle) : warned(name, `A fall-back is left out. ${obstacle}`);
  }

  if (agent.command) {
    const nothing = { tokens: false, cost: false };
    return [...profiles.slice(0, 1).map(profileCheck), ...budgetChecks(workspace, "command", "agent.command", nothing)];
  }
  return profiles.flatMap((profile, index) => {
    const check = profileCheck(profile, index);
    return check.status === "failed" || check.warning ? [check] : [
      check,
      ...[missedPreset(profile) ?? []].flat().map((text) => warned(`agentPreset:${profile.id}`, text)),
      ...budgetChecks(workspace, profile.id, `The profile ${profile.id}`, reportedBy(profile)),
      ...sandboxChecks(workspace, profile),
    ];
  });
}

/** Warns of each budget limit that cannot be enforced because the agent does not report that usage. */
export function budgetChecks(
  { project }: Workspace,
  id: string,
  who: string,
  reports: ReturnType<typeof reportedBy>,
): Check[] {
  const { maxUsd, maxTokens } = project.automation.budget;
  const instead = reports.tokens ? "budget.maxTokens or budget.maxRuns" : "budget.maxRuns";
  const unseen = (key: string, what: string) =>
    warned(
      `budget:${key}:${id}`,
      `${who} ${
        reports.isUnsure
          ? `is not known to report ${what} reliably, so budget.${key} may`
          : `reports no ${what}, so budget.${key} does`
      } not limit its runs. Limit them with ${instead}.`,
    );
  return [
    ...maxUsd && !reports.cost ? [unseen("maxUsd", "cost")] : [],
    ...maxTokens && !reports.tokens ? [unseen("maxTokens", "tokens")] : [],
  ];
}

function sandboxChecks({ host, project }: Workspace, profile: Profile): Check[] {
  if (!isPreset(profile)) return [];
  const { title, sandboxNeeds } = programOf(profile)!;
  const missing = (sandboxNeeds?.[host.platform] ?? []).filter((command) => !isInstalled(host, project, command));
  if (missing.length === 0) return [];
  const message = `${title} will run shell commands without its sandbox, for lack of ${missing.join(" and ")}. ` +
    "Install the packages bubblewrap and socat.";
  return [warned(`agentSandbox:${profile.id}`, message)];
}
