import type { Workspace } from "../project/workspace.ts";
import { findRun } from "../store/runs/runs.ts";
import { type Landing, landingsOfRun, landingsWithoutRun } from "../store/work/landings.ts";
import { compareTimes } from "../system/time.ts";

export const byTime = (a: Landing, b: Landing): number => compareTimes(a.landedAt, b.landedAt);

/** A merge names its run only if it inherits the run's variables, which an adopting agent's commands may not. */
export async function landingsDuring(
  { store }: Workspace,
  { runId, startedAt }: { runId: string; startedAt: string },
): Promise<Landing[]> {
  const finishedAt = (await findRun(store, runId))?.run.finishedAt;
  const unnamed = (await landingsWithoutRun(store))
    .filter(({ landedAt }) => landedAt > startedAt && (!finishedAt || landedAt <= finishedAt));
  return [...await landingsOfRun(store, runId), ...unnamed].sort(byTime)
    .filter(({ decision }) => !decision || decision.state === "accepted");
}
