import type { ItemStatus } from "../../store/records.ts";
import { isFinal, type Resolution, statusOf, type WorkflowStatus } from "./issues.ts";
import { isCancelName, isReviewName, withBestName } from "./status-names.ts";

export interface Transition {
  id: string;
  name: string;
  to: WorkflowStatus;
  /** What its screen asks for. */
  fields?: { resolution?: { allowedValues?: Resolution[] } };
}

/** Jira's own In Progress has this id on every site, in every language. */
const IN_PROGRESS_ID = "3";

/** Like `statusOf`, but a status such as In Review stands for none of ours, since no work starts there. */
export function meaningOf(status: WorkflowStatus, resolution?: Resolution | null): ItemStatus | undefined {
  const meaning = statusOf(status, undefined, resolution);
  return meaning === "in_progress" && isReviewName(status.name) ? undefined : meaning;
}

export const resolutionsOf = ({ fields }: Transition): Resolution[] => fields?.resolution?.allowedValues ?? [];

/** Several transitions may lead to one Closed, and differ in their names or in the resolutions that they allow. */
export function outcomeOf(transition: Transition): ItemStatus | undefined {
  const allowed = resolutionsOf(transition);
  const cancels = isCancelName(transition.name) ||
    allowed.length > 0 && allowed.every(({ name }) => isCancelName(name));
  return cancels && isFinal(transition.to) ? "wont_do" : meaningOf(transition.to);
}

/**
 * The one of `offered` that clearly leads to `place`. A status with an unknown name is clear only if no other of
 * `alike`, the workflow's statuses that may mean `place`, could be meant instead.
 */
export function clearChoice(offered: Transition[], place: ItemStatus, alike: WorkflowStatus[]): Transition | undefined {
  const named = withBestName(offered, place, ({ to }) => to.id === IN_PROGRESS_ID ? "In Progress" : to.name);
  if (place === "wont_do") return named[0] ?? offered.find(({ to }) => isCancelName(to.name)) ?? offered[0];
  const candidates = named.length > 0 ? named : alike.length <= 1 ? offered : [];
  // Transitions to one open status all do the same. Those to a done status may each set another resolution.
  if (place !== "done" || candidates.length <= 1) return candidates[0];
  return withBestName(candidates, place, ({ name }) => name)[0] ??
    candidates.find((each) => resolutionFor(each, place));
}

/** The resolution to set on a transition's screen. If none says `wont_do`, a label does. */
export function resolutionFor(transition: Transition, wanted: ItemStatus): Resolution | undefined {
  const allowed = resolutionsOf(transition);
  const nameOf = ({ name }: Resolution) => name;
  const cancelled = allowed.filter(({ name }) => isCancelName(name));
  const others = allowed.filter((each) => !cancelled.includes(each));
  if (wanted === "wont_do" && cancelled.length > 0) return withBestName(cancelled, wanted, nameOf)[0] ?? cancelled[0];
  return withBestName(others, "done", nameOf)[0] ?? (others.length === 1 ? others[0] : undefined);
}
