import { obstacleTo } from "../../agents/launch/coordinators.ts";
import type { Workspace } from "../../project/workspace.ts";
import { usageError } from "../../system/errors.ts";
import { quoted } from "../../system/text/text.ts";

/** The flags that take the place of a config edit, for one loop. */
export interface Overrides {
  /** How many runs this process may have at once. */
  parallel?: number;
  /** The profiles that take turns as the coordinator. */
  profileIds?: string[];
  command?: string;
}

/**
 * The workspace as if its config allowed `parallel` runs, and named the first of `profileIds` as the coordinator and
 * the others as its first fall-backs. `project.config` stays as it is on disk.
 */
export function withOverrides(workspace: Workspace, { parallel = 1, profileIds = [] }: Overrides): Workspace {
  const { project } = workspace;
  const { lock, agent } = project.automation;
  const [coordinatorProfileId = agent.coordinatorProfileId, ...others] = profileIds;
  const automation = {
    ...project.automation,
    lock: { ...lock, maxConcurrentRuns: Math.max(lock.maxConcurrentRuns, parallel) },
    agent: { ...agent, coordinatorProfileId, fallbackProfileIds: [...others, ...agent.fallbackProfileIds] },
  };
  return { ...workspace, project: { ...project, automation } };
}

/** Throws unless each named profile can be launched, so that a mistake shows at once and not at that profile's turn. */
export function checkProfiles({ host, project }: Workspace, { profileIds = [], command }: Overrides): void {
  if (profileIds.length === 0) return;
  const { mode, agent } = project.automation;
  if (command) throw usageError("--profile and --command both say what to launch.", "Leave one of them out.");
  if (mode !== "agent_launch" || agent.command) {
    const fix = mode !== "agent_launch" ? "set automation.mode to agent_launch" : "remove automation.agent.command";
    throw usageError("This config launches no profile.", `Leave out --profile, or ${fix} in ${project.configPath}.`);
  }
  for (const id of profileIds) {
    const profile = agent.profiles.find((each) => each.id === id);
    if (!profile) {
      throw usageError(
        `There is no profile ${quoted(id)}. The config has: ${
          agent.profiles.map(({ id }) => id).join(", ") || "none"
        }.`,
        "Name one of those, or add an agent program with: dev-nexus init --agent NAME",
      );
    }
    const obstacle = obstacleTo(host, project, profile);
    if (obstacle) throw usageError(obstacle, `To go on without it, leave out --profile ${id}.`);
  }
}

/** The profiles in the order of their turn: the one with the fewest runs under way, and then the one that has waited longest. */
export function orderByTurn(profileIds: string[], underWay: (string | null)[], launchOrder: string[]): string[] {
  const load = (id: string) => underWay.filter((each) => each === id).length;
  return profileIds.toSorted((a, b) => load(a) - load(b) || launchOrder.indexOf(a) - launchOrder.indexOf(b));
}
