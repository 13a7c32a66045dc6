import { collection } from "../collection.ts";
import type { Usage } from "../records.ts";
import type { Store } from "../store.ts";
import type { LaunchTotals } from "./runs.ts";

// The budget adds up runs. What a reviewer spends later on a run that the budget no longer counts is kept here too.

/** By time, and a random suffix. */
const lateSpend = collection<{ at: string; usage: Usage }>("late-spend:");

export function addLateSpend(store: Store, at: string, usage: Usage): Promise<void> {
  return lateSpend.put(store, `${at} ${crypto.randomUUID()}`, { at, usage });
}

export function forgetLateSpend(store: Store): Promise<void> {
  return lateSpend.deleteBefore(store, "\u{10ffff}");
}

export async function withLateSpend(store: Store, totals: LaunchTotals, after: string): Promise<LaunchTotals> {
  return (await lateSpend.list(store)).filter(({ at }) => at > after).reduce((sum, { at, usage }) => ({
    ...sum,
    tokens: sum.tokens + (usage.inputTokens ?? 0) + (usage.outputTokens ?? 0),
    costUsd: usage.costUsd === null ? sum.costUsd : (sum.costUsd ?? 0) + usage.costUsd,
    firstStartedAt: sum.firstStartedAt && sum.firstStartedAt < at ? sum.firstStartedAt : at,
  }), totals);
}
