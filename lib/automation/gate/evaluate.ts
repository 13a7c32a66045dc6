import { parkExhaustedItems } from "../../backlog/attempts/parking.ts";
import { endClaimsOfReadyItems } from "../../backlog/claims/made-ready.ts";
import { clearClosedLabels } from "../../backlog/closed-labels.ts";
import { recordUnlandedWork } from "../../backlog/unlanded/unlanded.ts";
import { installPackages } from "../../project/plugins/npm-install.ts";
import type { Workspace } from "../../project/workspace.ts";
import { lookAtReviews } from "../../review/forge/entry.ts";
import { proveEndedRuns } from "../evidence/proof.ts";
import { reviewEndedRuns } from "../evidence/second-opinion.ts";
import { recoverRuns } from "../run/recovery.ts";
import type { BaselineFailure } from "./baseline.ts";
import { type Gate, readGate } from "./gate.ts";
import type { PreflightOptions } from "./preflight.ts";
import { catchUpWorkBranches, finishKilledDecisions, recordMergedBranches } from "./review-queue.ts";

export interface GateOptions extends PreflightOptions {
  skipBaseline?: boolean;
  /** Failures that were found a moment ago, for a run that starts together with this one. They are not checked again. */
  knownFailures?: BaselineFailure[];
  /** Called when the baseline checks of a component start. */
  onBaseline?(componentId: string): void;
  /** Called, with a line for people, when the reviewer is launched for a run that ended without it. */
  onLateReview?(line: string): void;
}

/** Closes dead runs and merged reviews, reads the gate, and checks the baseline if the gate is open. */
export async function evaluateGate(workspace: Workspace, options: GateOptions): Promise<Gate> {
  await recoverRuns(workspace);
  await proveEndedRuns(workspace);
  await finishKilledDecisions(workspace);
  await endClaimsOfReadyItems(workspace);
  await lookAtReviews(workspace);
  await recordMergedBranches(workspace);
  await reviewEndedRuns(workspace, options.onLateReview);
  await parkExhaustedItems(workspace);
  await recordUnlandedWork(workspace);
  const { host, project } = workspace;
  // If a package cannot be installed, preflight reports it.
  if (project.automation.enabled && project.automation.safety.allowDependencyInstall) {
    const { summary, nextAction } = await installPackages(host, project);
    if (nextAction) host.warn(`${summary} ${nextAction}`);
  }
  const gate = await readGate(workspace, options);
  // This comes after the gate is read, so that a tracker which is down is not waited for twice.
  if (gate.status !== "disabled" && !gate.preflight.some(({ status }) => status === "failed")) {
    const isReadable = ({ id }: { id: string }) => !gate.work.unreadable.some(({ componentId }) => componentId === id);
    await clearClosedLabels(workspace, project.components.filter(isReadable));
  }
  const withWork = project.components.filter(({ id }) => gate.work.components.some((each) => each.componentId === id));
  // This comes before the baseline, so that its checks cover what the default branch brought.
  if (gate.status === "ready") await catchUpWorkBranches(workspace, withWork);
  const components = withWork.filter(({ verification }) => verification.baseline);
  if (gate.status !== "ready" || options.skipBaseline || components.length === 0) return gate;

  const { checkBaselines } = await import("./baseline.ts");
  const { failures, hasRun } = await checkBaselines(workspace, components, options);
  if (!hasRun) return gate;
  const after = await readGate(workspace, options, failures);
  if (after.reason === "baseline_failed") return after;
  for (const { summary, remedy } of failures) host.warn(`${summary}\n${remedy}`);
  return after;
}
