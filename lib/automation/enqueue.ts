import type { WorkItem } from "../backlog/claims/snapshot.ts";
import { selectorMisses } from "../backlog/eligibility.ts";
import { createWorkItem } from "../backlog/work-items.ts";
import type { Workspace } from "../project/workspace.ts";
import { blankItem, withChanges } from "../store/items/local-records.ts";
import { NexusError } from "../system/errors.ts";
import type { NewItemFields } from "../trackers/tracker.ts";

/** Creates an item that the selector matches. Throws if the given fields would not match it. */
export async function enqueue(
  workspace: Workspace,
  given: NewItemFields & { componentId?: string },
): Promise<WorkItem> {
  const { automation: { enabled, selector }, configPath } = workspace.project;
  if (!enabled) {
    const hint = `Enable automation in ${configPath}, or use: dev-nexus work-item create`;
    throw new NexusError("automation_disabled", "Automation is disabled, so no agent would take this item.", hint);
  }
  const fields = {
    ...given,
    status: given.status ?? selector.statuses[0] ?? "ready",
    labels: [...selector.labels, ...given.labels ?? []],
    assignees: [...selector.assignees, ...given.assignees ?? []],
  };
  const misses = selectorMisses(selector, withChanges(blankItem("", ""), fields, ""));
  if (misses.length === 0) return await createWorkItem(workspace, fields);
  const message = `The selector would miss this item: ${misses.map(({ message }) => message).join("; ")}.`;
  throw new NexusError("not_selected", message, "Change the item, or use: dev-nexus work-item create");
}
