import type { EligibleWork } from "../../backlog/eligibility.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed } from "../../system/check.ts";

/** One unreadable tracker fails the check only when the others have no work, which would else pass for idleness. */
export function trackerChecks({ project: { components } }: Workspace, { items, unreadable }: EligibleWork): Check[] {
  const tracked = components.filter(({ workTracking }) => workTracking);
  if (tracked.length === 0) {
    return [
      failed(
        "workTracking",
        "No component has a work tracker. Run: dev-nexus project tracker configure --provider local",
      ),
    ];
  }
  if (unreadable.length === 0 || items.length > 0) {
    return [passed("workTracking", `${tracked.length - unreadable.length} of ${tracked.length} trackers can be read.`)];
  }
  return unreadable.map(({ componentId, code, message, hint }) => ({
    ...failed(`workTracking:${componentId}`, `The tracker of ${componentId} cannot be read: ${message} ${hint}`),
    transient: code === "tracker_unavailable",
  }));
}
