import type { Workspace } from "../project/workspace.ts";
import { type LaunchTotals, launchTotals, type RunMark, runMarks } from "../store/runs.ts";
import { readSetting, type Store, writeSetting } from "../store/store.ts";
import { later } from "../system/time.ts";
import { currentRests, type Rest } from "./rests.ts";

/** What a person, or the guard on the config, has told the loop. */
export interface Control {
  paused: { at: string; reason: string } | null;
  /** The newest run at the time of the last `resume`. The brakes that it releases count from there. */
  resumedAfterSeq: number;
  /** The runs that were under way then, which still count. */
  underWay?: number[];
}

async function readControl(store: Store): Promise<Control> {
  return await readSetting<Control>(store, "control") ?? { paused: null, resumedAfterSeq: 0 };
}

export function changeControl(store: Store, change: Partial<Control>): Promise<void> {
  return store.transaction(async (store) => writeSetting(store, "control", { ...await readControl(store), ...change }));
}

/** The stored facts that backoff and the brakes go by. */
export interface History {
  control: Control;
  /** Newest first, since the last `resume`. */
  marks: RunMark[];
  /** What counts against the budget. Null without a budget. */
  spent: LaunchTotals | null;
  /** What counts against the target's caps. Null without one. */
  forTarget: LaunchTotals | null;
  rests: Rest[];
}

export async function readHistory({ project, store }: Workspace, now: string): Promise<History> {
  const { agent, backoff, budget, target } = project.automation;
  const control = await readControl(store);
  const since = { afterSeq: control.resumedAfterSeq, underWay: control.underWay ?? [] };
  const startedAfter = budget.windowMs ? later(now, -Math.min(budget.windowMs, Date.parse(now))) : "";
  const hasBudget = budget.maxRuns ?? budget.maxTokens ?? budget.maxUsd;
  return {
    control,
    // Enough to see a whole stall, even with the most failures there can be between its runs.
    marks: await runMarks(store, since, Math.min(backoff.failureLimit * (agent.relaunch.maxStalledRuns + 1), 1e6)),
    spent: hasBudget ? await launchTotals(store, { ...since, startedAfter }) : null,
    forTarget: target.maxCycles ?? target.maxWorkItems ? await launchTotals(store, { targetId: target.id }) : null,
    rests: (await currentRests(store, now, 0))
      .filter(({ runSeq }) => runSeq > since.afterSeq || since.underWay.includes(runSeq)),
  };
}
