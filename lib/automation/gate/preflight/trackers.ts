import type { EligibleWork } from "../../../backlog/eligibility.ts";
import type { Project } from "../../../project/project.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed, passed, warned } from "../../../system/check.ts";
import { BOARD_KINDS, hasBoard } from "../../../trackers/capabilities.ts";

export function trackerChecks({ project }: Workspace, work: EligibleWork): Check[] {
  return [...readabilityChecks(project, work), ...selectorChecks(project), ...boardChecks(project)];
}

/** An unreadable tracker fails the check only if the others have no work, since the project would seem idle. */
function readabilityChecks({ components }: Project, { items, unreadable }: EligibleWork): Check[] {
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

/** Warns if any new issue is eligible. Its author controls its text, but labels and assignees need more rights. */
function selectorChecks({ components, automation: { selector } }: Project): Check[] {
  const takesNewIssues = selector.statuses.length === 0 || selector.statuses.includes("todo");
  if (!takesNewIssues || selector.labels.length > 0 || selector.assignees.length > 0) return [];
  return components.filter(({ workTracking }) => ["github", "gitlab", "jira"].includes(workTracking?.provider ?? ""))
    .map(({ id }) =>
      warned(
        `selector:${id}`,
        `Any open issue of ${id} launches an agent, so a stranger who opens one writes its instructions. ` +
          'Set automation.selector.statuses to ["ready"], or require a label.',
      )
    );
}

function boardChecks({ components }: Project): Check[] {
  return components.flatMap(({ id, workTracking }) => {
    if (!workTracking?.board || hasBoard(workTracking)) return [];
    const { provider, board } = workTracking;
    const kind = BOARD_KINDS[provider];
    let fix = `A ${provider} tracker has no board, so remove it.`;
    if (kind) fix = board.kind === kind ? "Give its number or projectId." : `Its kind must be ${kind}.`;
    return warned(`board:${id}`, `The workTracking.board of ${id} is not kept up to date. ${fix}`);
  });
}
