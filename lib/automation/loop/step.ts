import type { CycleStatus } from "../../store/records.ts";
import type { GateDecision, GateFacts } from "../gate/gate.ts";

/** `schedule` waits at every obstacle. `run` waits only at those that clear without a person's help. */
export type LoopKind = "schedule" | "coordinator-loop" | "run";

export type StoppedReason =
  | "disabled"
  | "max_runs"
  | "max_ticks"
  | "no_work"
  | "blocked"
  | "failed"
  | "locked"
  | "interrupted";

export interface Step {
  type: "launch" | "wait" | "skip" | "block" | "fail" | "stop";
  reason: string;
  /** Set if the loop ends here. */
  ends?: StoppedReason;
}

export const CYCLE_STATUS_OF: Record<Step["type"], CycleStatus> = {
  launch: "dispatched",
  wait: "skipped",
  skip: "skipped",
  stop: "skipped",
  block: "blocked",
  fail: "failed",
};

/** What a loop does at this gate. Past cycles are ignored, so an unclosed cycle cannot block the loop. */
export function nextStep(
  kind: LoopKind,
  gate: GateDecision & Pick<GateFacts, "automation" | "work">,
  { isFirstTick }: { isFirstTick: boolean },
): Step {
  const { schedule, target, mode } = gate.automation;
  const step = (type: Step["type"], ends?: StoppedReason, reason = gate.summary): Step => ({ type, reason, ends });

  if (gate.status === "disabled") return step("stop", "disabled");
  if (kind !== "run" && !schedule.enabled) return step("stop", "disabled", "automation.schedule.enabled is false.");
  if (kind === "coordinator-loop" && mode !== "agent_launch") {
    return step("block", "blocked", "A coordinator loop needs automation.mode to be agent_launch.");
  }
  if (gate.status === "ready") return step("launch");
  if (kind === "schedule") return step("wait");

  const noWork = step("skip", target.stopWhenNoEligibleWork ? "no_work" : undefined, "No work is eligible.");
  switch (gate.reason) {
    case "idle":
      return noWork;
    case "locked":
      return step("wait", kind === "run" ? "locked" : undefined);
    case "backoff":
      return kind === "run" && gate.work.items.length === 0 ? noWork : step("wait");
    case "failure_limit":
      return step("fail", "failed");
    case "outage":
    case "usage_limit":
      return step("wait");
    case "preflight":
    case "invalid_lock":
      // On the first tick someone is there to read the error. Later the loop waits, since the cause may go away.
      return step("block", isFirstTick ? "blocked" : undefined);
    case "baseline_failed":
      return step("block", isFirstTick || kind === "run" ? "blocked" : undefined);
    default:
      return kind === "coordinator-loop" && gate.opensAt ? step("wait") : step("block", "blocked");
  }
}
