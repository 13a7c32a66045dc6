import type { EligibleItem } from "../../backlog/eligibility.ts";
import { locate } from "../../backlog/item-address.ts";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { componentOf } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Cycle, type CycleItem, formatRef, isActiveCycle, parseRef, type Run } from "../../store/records.ts";
import { appendCycles, cyclesOfRun, lastCycle, supersedeCycle } from "../../store/runs/cycles.ts";
import { timestamp } from "../../system/host.ts";
import { newId } from "./files.ts";
import { refreshLedger } from "./ledgers.ts";

type CycleFields = Pick<Cycle, "status"> & Partial<Cycle>;

export function newCycle({ host, project }: Workspace, fields: CycleFields): Cycle {
  const now = timestamp(host);
  const { status } = fields;
  return {
    id: fields.id ?? newId("target-cycle", now),
    projectId: project.id,
    targetId: project.automation.target.id,
    runId: fields.runId ?? null,
    status,
    startedAt: now,
    finishedAt: isActiveCycle(status) ? null : now,
    objective: project.automation.target.objective,
    summary: fields.summary ?? null,
    eligibleWorkItemCount: fields.eligibleWorkItemCount ?? null,
    workItems: fields.workItems ?? [],
    blockers: fields.blockers ?? [],
    notes: fields.notes ?? [],
    nextCycleNotBefore: fields.nextCycleNotBefore ?? null,
    count: 1,
  };
}

export function cycleItem(item: { id: string } & Partial<CycleItem>, cycleStatus: CycleItem["cycleStatus"]): CycleItem {
  const { componentId = null, id, title = null, status = null, agentProfileId = null, notes = null } = item;
  return { componentId, id, title, status, cycleStatus, agentProfileId, notes };
}

/** Appends a cycle that an agent reports. Inside a run, it belongs to that run unless another is named. */
export async function recordCycle(
  workspace: Workspace,
  fields: Omit<CycleFields, "workItems"> & { workItems?: ({ id: string } & Partial<CycleItem>)[] },
): Promise<Cycle> {
  const workItems: CycleItem[] = [];
  for (const item of fields.workItems ?? []) {
    const named = parseRef(item.id, item.componentId ?? workspace.project.primary.id);
    const ref = componentOf(workspace.project, named.componentId).workTracking
      ? (await locate(workspace, { id: item.id, componentId: item.componentId ?? undefined })).ref
      : named;
    workItems.push(cycleItem({ ...item, ...ref }, item.cycleStatus ?? null));
  }
  const cycle = newCycle(workspace, { ...fields, runId: fields.runId ?? enclosingRunId(workspace), workItems });
  await appendCycles(workspace.store, [cycle]);
  await refreshLedger(workspace, "cycles");
  return cycle;
}

/** Records a tick that launched nothing. A repeat only raises a count, so that idling does not flood the history. */
export async function recordTick(workspace: Workspace, fields: CycleFields): Promise<Cycle> {
  const essence = (cycle: Cycle) =>
    JSON.stringify([cycle.runId, cycle.targetId, cycle.status, cycle.summary, cycle.eligibleWorkItemCount]);
  const recorded = await workspace.store.transaction(async (store) => {
    const tick = newCycle(workspace, fields);
    const last = await lastCycle(store);
    if (!last || essence(last.cycle) !== essence(tick)) return appendCycles(store, [tick]).then(() => tick);
    const merged = { ...tick, id: last.cycle.id, startedAt: last.cycle.startedAt, count: last.cycle.count + 1 };
    await supersedeCycle(store, last.seq, merged);
    return merged;
  });
  await refreshLedger(workspace, "cycles");
  return recorded;
}

export const OUTCOME_OF_ITEM: Record<string, CycleItem["cycleStatus"]> = {
  done: "completed",
  wont_do: "skipped",
  blocked: "blocked",
};

/** The cycle updated with its run's outcome. `left` is the eligible work, if it was counted again. */
export function closedCycle(cycle: Cycle, run: Run, left?: EligibleItem[]): Cycle {
  const moved = run.progress?.workItems.map((item) => cycleItem(item, OUTCOME_OF_ITEM[item.status])) ?? [];
  const others = left?.map((item) => cycleItem(item, "eligible")) ?? cycle.workItems;
  const keyOf = ({ componentId, id }: CycleItem) => formatRef({ componentId: componentId ?? "", id });
  const isBad = run.status === "blocked" || run.status === "failed";
  return {
    ...cycle,
    status: run.status,
    finishedAt: run.finishedAt,
    summary: run.summary,
    eligibleWorkItemCount: left?.length ?? cycle.eligibleWorkItemCount,
    workItems: [...moved, ...others.filter((item) => !moved.some((each) => keyOf(each) === keyOf(item)))],
    blockers: isBad ? [...cycle.blockers, run.error ?? run.summary ?? run.status] : cycle.blockers,
    nextCycleNotBefore: run.nextRunNotBefore,
  };
}

/** Closes the loop's cycle for a run, or else a cycle that its agent opened before it was cut off. */
export async function closeCycleOf(
  { store }: Workspace,
  run: Run,
  cycleId: string | null,
  left: EligibleItem[] | undefined,
  { isCorrection }: { isCorrection: boolean },
): Promise<Cycle | null> {
  const cycles = await cyclesOfRun(store, run.id);
  if (!cycleId && !run.reason) return null;
  const open = cycleId ? cycles.find(({ cycle }) => cycle.id === cycleId) : cycles.at(-1);
  if (!open || !(isActiveCycle(open.cycle.status) || (isCorrection && cycleId))) return null;
  const closed = closedCycle(open.cycle, run, left);
  await (cycleId ? supersedeCycle(store, open.seq, closed) : appendCycles(store, [closed]));
  return closed;
}
