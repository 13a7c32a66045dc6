import { loadProject } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Cycle } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { messageOf } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { later, msBetween, sleep } from "../system/time.ts";
import type { Brake } from "./brakes.ts";
import { stoppable } from "./controls.ts";
import { recordTick } from "./cycles.ts";
import { type Gate, readGate } from "./gate.ts";
import { newId } from "./ids.ts";
import { CYCLE_STATUS_OF, type LoopKind, nextStep, type Step, type StoppedReason } from "./loop-step.ts";
import { approachGate, type RunOptions, type RunResult, runThroughGate } from "./run-once.ts";
import { localStamp, sleepUntilChange } from "./wake.ts";

export interface LoopOptions extends Omit<RunOptions, "runId"> {
  kind: LoopKind;
  runIdPrefix: string;
  intervalMs?: number;
  maxTicks?: number;
  maxRuns?: number;
  /** Told at the end of each tick, before any wait. */
  onTick?(tick: Tick): void;
}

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

export interface LoopResult {
  stoppedReason: StoppedReason;
  /** Why it stopped, in words. */
  summary: string;
  /** What would let it go on. */
  remedy: string | null;
  brake: Brake | null;
  runCount: number;
  tickCount: number;
  /** The newest of each, so that a loop's memory does not grow for ever. */
  runs: RunResult[];
  ticks: Tick[];
}

const KEPT_IN_RESULT = 500;
const OUTAGE_RETRY_MS = 30_000;
const DATABASE_RETRY_MS = 1000;

export const ACTION_OF = {
  launch: "launched",
  wait: "waited",
  skip: "skipped",
  block: "blocked",
  fail: "blocked",
  stop: "stopped",
} as const;

/** Ticks until something ends it: reads config and gate afresh, and then launches or waits. */
export function runLoop(opened: Workspace, options: LoopOptions): Promise<LoopResult> {
  const { kind, skipBaseline, onBaseline, maxRuns = Infinity, maxTicks = Infinity } = options;
  const gateOptions = { skipBaseline, onBaseline, bringsAgent: !!options.command };
  const done = { runCount: 0, tickCount: 0, runs: [] as RunResult[], ticks: [] as Tick[] };
  const ended = (stoppedReason: StoppedReason, summary: string, gate?: Gate): LoopResult => ({
    stoppedReason,
    summary,
    remedy: gate?.remedy ?? null,
    brake: gate ? decidingBrake(gate) : null,
    ...done,
  });

  // Counted at its start, since an outage may keep its end from being stored.
  const onStart: RunOptions["onStart"] = (...started) => {
    done.runCount++;
    options.onStart?.(...started);
  };
  const allRun = () => ended("max_runs", `The limit of --max-runs ${maxRuns} is reached.`);
  const stopped = () => ended("interrupted", "It was stopped.");

  return stoppable(opened, async (workspace) => {
    const { host } = workspace;
    for (let isOut = false; !host.signal.aborted;) {
      try {
        const result = await tickAndWait();
        if (result) return result;
        isOut = false;
      } catch (error) {
        if (!isOutage(error)) throw error;
        if (!isOut) host.warn(`Waiting until the database is back. ${messageOf(error)}`);
        isOut = true;
        await sleep(DATABASE_RETRY_MS, host.signal);
      }
    }
    return stopped();

    /** Gives a result if the loop ends here. */
    async function tickAndWait(): Promise<LoopResult | undefined> {
      const stamp = await localStamp(workspace);
      const current = await withCurrentConfig(workspace);
      if (!current) {
        await sleepUntilChange(workspace, OUTAGE_RETRY_MS, stamp, () => Promise.resolve(true));
        return;
      }
      workspace = current;
      const gate = await approachGate(workspace, gateOptions);
      if (host.signal.aborted) return;
      if (done.runCount >= maxRuns) return allRun();
      const step = nextStep(kind, gate, { isFirstTick: done.tickCount === 0 });
      const runId = newId(options.runIdPrefix, timestamp(host));
      const ran = step.type === "launch" &&
        await runThroughGate(workspace, gate, { ...options, runId, inCycle: kind !== "schedule", onStart });
      if (ran === undefined) return;

      done.tickCount++;
      // Only a person can mend the coordinator's login. A fall-back whose login fails rests instead.
      const isLoggedOut = ran && ran.result.reason === "login_rejected" &&
        gate.profileId === gate.automation.agent.coordinatorProfileId;
      const ends = isLoggedOut && kind !== "schedule" ? "blocked" : step.ends;
      const isLast = ends || done.runCount >= maxRuns || done.tickCount >= maxTicks || host.signal.aborted;
      const waitMs = isLast ? 0 : waitAfter(isLoggedOut ? { ...step, type: "wait" } : step, gate, options);
      const nextTickNotBefore = isLast ? null : later(host.now(), waitMs);
      const tick: Tick = {
        index: done.tickCount,
        action: ran && kind === "schedule" ? "ran" : ACTION_OF[step.type],
        waitMs,
        status: gate.status,
        decision: { type: step.type, reason: step.reason, nextTickNotBefore },
        remedy: gate.remedy,
        run: ran ? ran.result : null,
        targetCycle: ran
          ? ran.cycle
          : kind === "schedule"
          ? null
          : await recordStep(workspace, gate, step, nextTickNotBefore),
      };
      keep(done.ticks, tick);
      if (tick.run) keep(done.runs, tick.run);
      options.onTick?.(tick);

      // A run that lost its lease says nothing about the next.
      if (host.signal.aborted || (tick.run?.reason === "interrupted" && !workspace.store.server)) return stopped();
      if (step.ends) return ended(step.ends, step.reason, step.reason === gate.summary ? gate : undefined);
      if (ends) return ended(ends, tick.run!.summary);
      if (done.runCount >= maxRuns) return allRun();
      if (done.tickCount >= maxTicks) {
        const limit = `The limit of --max-ticks ${maxTicks} is reached.`;
        return ran ? ended("max_ticks", limit) : ended("max_ticks", `${limit} ${step.reason}`, gate);
      }
      if (ran) await sleep(waitMs, host.signal);
      else {
        await sleepUntilChange(workspace, waitMs, stamp, async () => {
          const now = await withCurrentConfig(workspace);
          if (!now) return false;
          const isReconfigured = JSON.stringify(now.project.automation) !== JSON.stringify(gate.automation);
          return isReconfigured || (await readGate(now, gateOptions, gate.baselineFailures)).reason !== gate.reason;
        });
      }
    }
  });
}

/** A config that does not load, perhaps because it is being edited, holds the loop without ending it. */
async function withCurrentConfig(workspace: Workspace): Promise<Workspace | undefined> {
  try {
    return { ...workspace, project: await loadProject(workspace.host, workspace.project.root) };
  } catch (error) {
    workspace.host.warn(`Waiting until the config loads again: ${messageOf(error)}`);
  }
}

export function waitAfter(step: Step, gate: Gate, options: Pick<LoopOptions, "kind" | "intervalMs">): number {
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
    // A brake lets go without a new cycle, so the report asks whether it holds.
    blockers: status === "skipped" || step.reason === decidingBrake(gate)?.summary ? [] : [step.reason],
    nextCycleNotBefore,
  });
}

function decidingBrake({ brake, reason }: Gate): Brake | null {
  return brake?.kind === reason ? brake : null;
}

function keep<T>(list: T[], newest: T): void {
  if (list.push(newest) > KEPT_IN_RESULT) list.shift();
}
