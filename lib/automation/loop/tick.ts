import type { Workspace } from "../../project/workspace.ts";
import type { Cycle } from "../../store/records.ts";
import { msBetween } from "../../system/time.ts";
import type { Brake } from "../gate/brakes.ts";
import type { Gate } from "../gate/gate.ts";
import { recordTick } from "../run/cycles.ts";
import type { RunResult } from "./run-once.ts";
import { CYCLE_STATUS_OF, type LoopKind, type Step } from "./step.ts";

export interface Tick {
  index: number;
  action: "ran" | "launched" | "waited" | "skipped" | "blocked" | "stopped";
  waitMs: number;
  status: Gate["status"];
  decision: { type: Step["type"]; reason: string; nextTickNotBefore: string | null };
  /** What would let a run start, if the gate was shut. */
  remedy: string | null;
  run: RunResult | null;
  targetCycle: Cycle | null;
}

export const OUTAGE_RETRY_MS = 30_000;

export const ACTION_OF = {
  launch: "launched",
  wait: "waited",
  skip: "skipped",
  block: "blocked",
  fail: "blocked",
  stop: "stopped",
} as const;

export function waitAfter(step: Step, gate: Gate, options: { kind: LoopKind; intervalMs?: number }): number {
  const { schedule, agent } = gate.automation;
  const intervalMs = options.intervalMs ?? schedule.intervalMs;
  if (step.type === "launch") return options.kind === "run" || agent.relaunch.whileEligible ? 0 : intervalMs;
  if (gate.reason === "outage") return Math.min(intervalMs, OUTAGE_RETRY_MS);
  const untilOpen = gate.opensAt ? msBetween(gate.now, gate.opensAt) : 0;
  return untilOpen > 0 ? Math.min(intervalMs, untilOpen) : intervalMs;
}

/** Records the cycle of a tick that launches nothing. */
export function recordStep(
  workspace: Workspace,
  gate: Gate,
  step: Step,
  nextCycleNotBefore: string | null,
): Promise<Cycle> {
  const status = CYCLE_STATUS_OF[step.type];
  const isCounted = gate.status !== "disabled" && gate.work.unreadable.length === 0;
  return recordTick(workspace, {
    status,
    summary: step.reason,
    eligibleWorkItemCount: isCounted ? gate.work.items.length : null,
    // A brake can be released without a new cycle, so it is not stored as a blocker. Reports look it up.
    blockers: status === "skipped" || step.reason === decidingBrake(gate)?.summary ? [] : [step.reason],
    nextCycleNotBefore,
  });
}

export function decidingBrake({ brake, reason }: Gate): Brake | null {
  return brake?.kind === reason ? brake : null;
}
