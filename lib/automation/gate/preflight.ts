import type { EligibleWork } from "../../backlog/eligibility.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Check } from "../../system/check.ts";
import { agentChecks } from "./preflight/agent.ts";
import { branchChecks } from "./preflight/branches.ts";
import { configChecks } from "./preflight/config.ts";
import { packageChecks } from "./preflight/packages.ts";
import { publicationChecks } from "./preflight/publication.ts";
import { reviewerChecks } from "./preflight/reviewer.ts";
import { sourceChecks } from "./preflight/sources.ts";
import { trackerChecks } from "./preflight/trackers.ts";

export interface PreflightOptions {
  /** The caller supplies a command or is the agent itself, so no profile is needed. */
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
    reviewerChecks(workspace),
  ]);
  for (const { warning, message } of checks.flat()) if (warning) workspace.host.warn(message);
  return checks.flat();
}
