import { NexusError } from "../../system/errors.ts";
import { quoted } from "../../system/text/text.ts";
import type { ItemUpdate } from "../tracker.ts";
import type { Backend, Issue } from "./backend.ts";
import { blockerLabel, includesName, labelChanges, readLabels, withStatusLabel } from "./labels.ts";

/** The labels that an issue should have after `update`, except for priority, which the backend handles. */
export function labelsAfter(backend: Backend, current: string[], update: ItemUpdate): string[] {
  const { labels, addLabels = [], removeLabels = [], status } = update;
  const replaced = labels ? readLabels(current).labels : [];
  const wanted = [...current.filter((label) => !replaced.includes(label)), ...labels ?? [], ...addLabels]
    .filter((label) => !includesName(removeLabels, label));
  return status ? withStatusLabel(wanted, backend.statusLabel(status)) : wanted;
}

/** Makes `wanted` the issue's blockers: by the service's own links where it can, and else by labels. */
export async function setBlockers(backend: Backend, issue: Issue, wanted: string[]): Promise<Issue> {
  const links = await backend.blockerLinks(issue);
  const labelled = issue.item.blockedBy.filter((ref) => wanted.includes(ref));
  for (const ref of new Set(wanted)) {
    if (labelled.includes(ref) || links.some(({ id }) => id === ref)) continue;
    const blocker = ref.includes(":") ? undefined : await backend.read(ref);
    if (!blocker || !await backend.linkBlocker(issue, blocker)) labelled.push(ref);
  }
  const labels = labelChanges(issue.item.blockedBy.map(blockerLabel), labelled.map(blockerLabel));
  backend.refuseUnfit({}, labels.add);
  // Add the new blockers before removing the old, so that the item is never briefly unblocked.
  await backend.edit(issue, {}, labels);
  for (const link of links) if (!wanted.includes(link.id)) await link.remove();
  return await backend.read(issue.item.id) ?? issue;
}

/** Throws if a requested change is missing. The services report success for changes that the account may not make. */
export function refuseDropped(service: string, issue: Issue, asked: ItemUpdate, verb: "created" | "updated"): void {
  const { item, allLabels, assigneeNames, milestoneNames } = issue;
  const { status, priority, milestone, assignees, blockedBy, labels = [], addLabels = [], removeLabels = [] } = asked;
  const added = [...labels, ...addLabels].filter((label) => !includesName(removeLabels, label));
  const isAssigned = (name: string) => includesName(assigneeNames.flat(), name);
  const dropped = [
    status && status !== item.status && `the status ${status} (it is ${item.status})`,
    priority !== undefined && priority !== item.priority && `the priority ${priority}`,
    ...added.filter((label) => !includesName(allLabels, label)).map((label) => `the label ${quoted(label)}`),
    ...removeLabels.filter((label) => includesName(allLabels, label)).map((label) => `the removal of ${quoted(label)}`),
    ...(assignees ?? []).filter((name) => !isAssigned(name)).map((name) => `the assignee ${quoted(name)}`),
    ...assigneeNames.filter((names) => assignees && !names.some((name) => includesName(assignees, name)))
      .map(([name]) => `the removal of the assignee ${quoted(name)}`),
    milestone && !includesName(milestoneNames, milestone) && `the milestone ${quoted(milestone)}`,
    milestone === null && item.milestone && "the removal of the milestone",
    ...(blockedBy ?? []).filter((ref) => !item.blockedBy.includes(ref)).map((ref) => `the blocker ${ref}`),
    ...item.blockedBy.filter((ref) => blockedBy && !blockedBy.includes(ref)).map((ref) => `the removal of ${ref}`),
  ].filter(Boolean);
  if (dropped.length === 0) return;
  throw new NexusError(
    "change_dropped",
    `${item.id} was ${verb}, but ${service} left out ${dropped.join(", ")}.`,
    `Check ${assignees?.every(isAssigned) === false ? "that each assignee exists and may be assigned, " : ""}` +
      `that the account has write access, and that the service allows this. Then update ${item.id}.`,
  );
}
