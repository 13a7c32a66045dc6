import type { EligibleWork } from "../backlog/eligibility.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Check } from "../system/check.ts";
import { agentChecks } from "./checks/agent.ts";
import { branchChecks } from "./checks/branches.ts";
import { configChecks } from "./checks/config.ts";
import { publicationChecks } from "./checks/publication.ts";
import { packageChecks } from "./checks/packages.ts";
import { sourceChecks } from "./checks/sources.ts";
import { trackerChecks } from "./checks/trackers.ts";

export interface PreflightOptions {
  /** The caller brings the agent, as a command or by being one, so no profile is needed. */
  bringsAgent?: boolean;
}

/** Whether a run could work. It runs no command from the config. */
export async function preflight(workspace: Workspace, work: EligibleWork, options: PreflightOptions): Promise<Check[]> {
  const checks = await Promise.all([
    configChecks(workspace),
    trackerChecks(workspace, work),
    sourceChecks(workspace),
    branchChecks(workspace),
    packageChecks(workspace),
    publicationChecks(workspace),
    options.bringsAgent ? [] : agentChecks(workspace),
  ]);
  for (const { warning, message } of checks.flat()) if (warning) workspace.host.warn(message);
  return checks.flat();
}
