import type { AutomationConfig } from "../project/schemas/automation.ts";
import { type Cycle, isActiveCycle, type Run } from "../store/records.ts";
import { plural } from "../system/text/text.ts";

export interface RelaunchDecision {
  type: "not_ready" | "wait" | "relaunch" | "stop" | "report_blocked" | "report_failed";
  reason: string;
}

/** Whether the latest records suggest another launch. It is only reported, and the gate does not use it. */
export function relaunchDecision({ agent, target }: AutomationConfig, cycle?: Cycle, run?: Run): RelaunchDecision {
  const what = cycle ? "cycle" : "run";
  const status = (cycle ?? run)?.status;
  if (status === "blocked") return { type: "report_blocked", reason: `The latest ${what} was blocked.` };
  if (status === "failed") return { type: "report_failed", reason: `The latest ${what} failed.` };
  if (!cycle) return { type: "not_ready", reason: "No cycle has been recorded." };
  if (isActiveCycle(cycle.status)) return { type: "wait", reason: "The latest cycle is still under way." };

  const left = cycle.eligibleWorkItemCount;
  if (left === null) return { type: "not_ready", reason: "The latest cycle did not count the eligible work." };
  if (left === 0) {
    return target.stopWhenNoEligibleWork
      ? { type: "stop", reason: "No eligible work was left." }
      : { type: "wait", reason: "No eligible work was left, and the target waits for more." };
  }
  const remains = `The latest cycle left ${plural(left, "eligible item")}`;
  return agent.relaunch.whileEligible
    ? { type: "relaunch", reason: `${remains}.` }
    : { type: "wait", reason: `${remains}, and relaunch.whileEligible is off.` };
}
