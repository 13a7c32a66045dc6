import { completeLandedReviews } from "../../coordination/reviews.ts";
import { installPackages } from "../../project/plugins/npm-install.ts";
import type { Workspace } from "../../project/workspace.ts";
import { recoverRuns } from "../run/recovery.ts";
import { type Gate, readGate } from "./gate.ts";
import type { PreflightOptions } from "./preflight.ts";

export interface ApproachOptions extends PreflightOptions {
  skipBaseline?: boolean;
  /** Told when the checks of a component's baseline start. */
  onBaseline?(componentId: string): void;
}

/** Tidies up after dead runs and finished reviews, reads the gate, and checks the baseline if the gate is open. */
export async function approachGate(workspace: Workspace, options: ApproachOptions): Promise<Gate> {
  await recoverRuns(workspace);
  await completeLandedReviews(workspace);
  const { host, project } = workspace;
  // Preflight reports what this could not install.
  if (project.automation.enabled && project.automation.safety.allowDependencyInstall) {
    const { summary, nextAction } = await installPackages(host, project);
    if (nextAction) host.warn(`${summary} ${nextAction}`);
  }
  const gate = await readGate(workspace, options);
  const components = project.components.filter(({ id, verification }) =>
    verification.baseline && gate.work.components.some(({ componentId }) => componentId === id)
  );
  if (gate.status !== "ready" || options.skipBaseline || components.length === 0) return gate;

  const { checkBaselines } = await import("./baseline.ts");
  const { failures, hasRun } = await checkBaselines(workspace, components, options);
  if (!hasRun) return gate;
  const after = await readGate(workspace, options, failures);
  if (after.reason !== "baseline_failed") { for (const each of failures) host.warn(`${each.summary}\n${each.remedy}`); }
  return after;
}
