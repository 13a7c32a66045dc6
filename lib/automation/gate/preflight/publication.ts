import { asksForChecks } from "../../../project/policies.ts";
import type { Workspace } from "../../../project/workspace.ts";
import type { Check } from "../../../system/check.ts";

/** Runs the checks that publication policies ask for. If there are none, nothing is imported or started. */
export async function publicationChecks(workspace: Workspace): Promise<Check[]> {
  const asking = workspace.project.components.filter(({ publication }) => asksForChecks(publication));
  if (asking.length === 0) return [];
  const { publicationStatus } = await import("../../../publication/status.ts");
  const statuses = await Promise.all(asking.map((component) => publicationStatus(workspace, component)));
  return statuses.flatMap(({ checks }) => checks);
}
