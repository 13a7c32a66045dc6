import type { Component } from "../../project/project.ts";
import type { LastLines } from "../../system/processes/last-lines.ts";
import type { Lease } from "../run/lease.ts";
import type { Outcome } from "../run/outcome.ts";

/**
 * Under `verification.enforce`, checks the commits of a completed run, and fails the run if they do not pass.
 * Any other run costs nothing here, not even an import.
 */
export async function enforceVerification(
  lease: Lease,
  outcome: Outcome,
  lastLines?: LastLines,
): Promise<Outcome> {
  const components = lease.workspace.project.components.filter(isEnforced);
  if (outcome.status !== "completed" || outcome.commitIds.length === 0 || components.length === 0) return outcome;
  const { checkReportedCommits } = await import("./enforced-checks.ts");
  return checkReportedCommits(lease, outcome, { components, lastLines });
}

function isEnforced({ verification: { enforce, focusedCommands, fullCommands } }: Component): boolean {
  return enforce && focusedCommands.length + fullCommands.length > 0;
}
