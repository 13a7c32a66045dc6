import { packageFaults } from "../../../project/plugins/npm-tools.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed } from "../../../system/check.ts";

export function packageChecks({ project }: Workspace): Check[] {
  return packageFaults(project).map(({ name, summary }) =>
    failed(`npmPackage:${name}`, `${summary} Run: dev-nexus setup packages`)
  );
}
