import type { Component } from "../project/project.ts";
import type { Selector } from "../project/schemas/automation.ts";
import type { Workspace } from "../project/workspace.ts";
import { type ItemRef, OPEN_STATUSES, type TrackedItem } from "../store/records.ts";
import { allRunLocks } from "../store/runs/locks.ts";
import { explain } from "../system/errors.ts";
import { fold } from "../system/text/text.ts";
import { trackerOf } from "../trackers/providers.ts";
import type { ItemFilter } from "../trackers/tracker.ts";
import { describeWait, openBlockers } from "./blockers.ts";
import { type ClaimSnapshot, readClaims, type WorkItem } from "./claims/snapshot.ts";
import { enclosingRunId } from "./runs/holders.ts";
import { listWorkItems } from "./work-items.ts";

export type EligibleItem = WorkItem & { componentId: string };

export interface EligibleWork {
  /** Of all components, by priority and then age. */
  items: EligibleItem[];
  /** Only those that have eligible work. */
  components: { componentId: string; workItems: WorkItem[] }[];
  /** Whether the selector's `limit` left some out. */
  more: boolean;
  /** Trackers that could not be read, and so may have eligible items. */
  unreadable: { componentId: string; code: string; message: string; hint: string }[];
}

/**
 * The items that the selector matches, that nobody has claimed and that wait for nothing. Inside a run, the components
 * that are held back default to those of that run.
 */
export async function findEligibleWork(workspace: Workspace, heldComponentIds?: string[]): Promise<EligibleWork> {
  const { components, automation: { selector } } = workspace.project;
  const snapshot = await readClaims(workspace);
  const held = heldComponentIds ?? await failingInEnclosingRun(workspace);
  const tracked = components.filter(({ id, workTracking }) => workTracking && !held.includes(id));
  const outcomes = await Promise.allSettled(
    tracked.map((each) => firstEligible(workspace, snapshot, each, selector.limit + 1)),
  );

  const work: EligibleWork = { items: [], components: [], more: false, unreadable: [] };
  for (const [index, outcome] of outcomes.entries()) {
    const componentId = tracked[index].id;
    if (outcome.status === "rejected") {
      const { code, message, hint } = explain(outcome.reason);
      if (code.startsWith("store_") || code === "internal") throw outcome.reason;
      work.unreadable.push({ componentId, code, message, hint });
    } else if (outcome.value.length > 0) {
      work.more ||= outcome.value.length > selector.limit;
      work.components.push({ componentId, workItems: outcome.value.slice(0, selector.limit) });
    }
  }
  work.items = work.components.flatMap(({ componentId, workItems }) =>
    workItems.map((item) => ({ ...item, componentId }))
  )
    .sort((a, b) => a.priority - b.priority || Date.parse(a.createdAt) - Date.parse(b.createdAt));
  return work;
}

export const BASELINE_FAILED_REASON = "the checks of its component fail before any change";

async function failingInEnclosingRun(workspace: Workspace): Promise<string[]> {
  const runId = enclosingRunId(workspace);
  const [lock] = runId ? await allRunLocks(workspace.store, { run_id: runId }) : [];
  return lock?.heldComponentIds ?? [];
}

async function firstEligible(
  workspace: Workspace,
  snapshot: ClaimSnapshot,
  component: Component,
  wanted: number,
): Promise<WorkItem[]> {
  const { selector } = workspace.project.automation;
  const tracker = await trackerOf(workspace, component);
  const filter = snapshot.widen(component.id, filterOf(selector));
  // The limit counts what is left after claims and blockers, so ask for more until enough is left.
  for (let asked = wanted + snapshot.live.length;; asked *= 4) {
    const found = await tracker.urgent(filter, asked);
    const free = found.map((item) => snapshot.show(component.id, item))
      .filter((item) => !item.claim && selectorMisses(selector, item).length === 0);
    const blockers = await openBlockers(workspace, component.id, free);
    const eligible = free.filter(({ id }) => blockers.get(id)!.length === 0);
    if (eligible.length >= wanted || found.length < asked) return eligible.slice(0, wanted);
  }
}

function filterOf({ statuses, labels, excludeLabels, assignees, search }: Selector): ItemFilter {
  return { statuses: statuses.length > 0 ? statuses : OPEN_STATUSES, labels, excludeLabels, assignees, search };
}

export interface Reason {
  code: "status" | "label" | "excluded_label" | "assignee" | "search" | "claimed" | "blocked" | "baseline" | "limit";
  message: string;
}

type Selectable = Pick<TrackedItem, "id" | "title" | "description" | "status" | "labels" | "assignees" | "provider">;

/** Each way in which the item fails the selector. */
export function selectorMisses(selector: Selector, item: Selectable): Reason[] {
  const reasons: Reason[] = [];
  const miss = (code: Reason["code"], message: string) => reasons.push({ code, message });
  const hasInAnyCase = (list: string[], value: string) => list.some((each) => fold(each) === fold(value));
  // The services ignore case in labels and names; the local tracker does not.
  const has = item.provider === "local" ? (list: string[], value: string) => list.includes(value) : hasInAnyCase;

  const statuses = filterOf(selector).statuses!;
  if (!statuses.includes(item.status)) miss("status", `its status is ${item.status}, not ${statuses.join(" or ")}`);
  for (const label of selector.labels) if (!has(item.labels, label)) miss("label", `it lacks the label ${label}`);
  for (const label of selector.excludeLabels) {
    if (hasInAnyCase(item.labels, label)) miss("excluded_label", `it has the excluded label ${label}`);
  }
  for (const name of selector.assignees) {
    if (!has(item.assignees, name)) miss("assignee", `it is not assigned to ${name}`);
  }
  const { search } = selector;
  if (search && ![item.id, item.title, item.description ?? ""].some((text) => fold(text).includes(fold(search)))) {
    miss("search", `it does not contain "${search}"`);
  }
  return reasons;
}

export interface LeftOut extends ItemRef {
  title: string;
  reasons: Reason[];
}

/** Why each open item is not in `work`. */
export async function explainLeftOut(workspace: Workspace, work: EligibleWork): Promise<LeftOut[]> {
  const { components, automation: { selector } } = workspace.project;
  const leftOut: LeftOut[] = [];
  const held = await failingInEnclosingRun(workspace);
  for (const { id: componentId, workTracking } of components) {
    if (!workTracking || work.unreadable.some((each) => each.componentId === componentId)) continue;
    const eligible = new Set(work.items.filter((item) => item.componentId === componentId).map(({ id }) => id));
    const { workItems } = await listWorkItems(workspace, { componentId, statuses: OPEN_STATUSES });
    const blockers = await openBlockers(workspace, componentId, workItems);
    for (const item of workItems.filter(({ id }) => !eligible.has(id))) {
      const reasons = selectorMisses(selector, item);
      const waitsFor = blockers.get(item.id)!;
      if (waitsFor.length > 0) reasons.unshift({ code: "blocked", message: describeWait(waitsFor) });
      if (held.includes(componentId)) reasons.push({ code: "baseline", message: BASELINE_FAILED_REASON });
      if (item.claim) reasons.unshift({ code: "claimed", message: `it is claimed by ${item.claim.owner}` });
      if (reasons.length === 0) {
        reasons.push({ code: "limit", message: `${selector.limit} come before it (selector.limit)` });
      }
      leftOut.push({ componentId, id: item.id, title: item.title, reasons });
    }
  }
  return leftOut;
}
