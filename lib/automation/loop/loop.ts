import { loadProject } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Cycle } from "../../store/records.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { later, msBetween, sleep } from "../../system/time.ts";
import type { Brake } from "../gate/brakes.ts";
import { type Gate, readGate } from "../gate/gate.ts";
import { configuredMode } from "../modes/mode.ts";
import { recordTick } from "../run/cycles.ts";
import { newId } from "../run/files.ts";
import { performRun } from "../run/run.ts";
import { stoppable } from "./controls.ts";
import { type RunOptions, type RunResult, runResultOf } from "./run-once.ts";
import { CYCLE_STATUS_OF, type LoopKind, nextStep, type Step, type StoppedReason } from "./step.ts";
import { localStamp, sleepUntilChange } from "./wake.ts";

/** Tells a person what needs them. It lies in a higher layer, so the command hands it in. */
export interface Notifier {
  /** Looks for news in the background. It neither waits nor throws. */
  check(): void;
}

export interface LoopOptions extends Omit<RunOptions, "runId"> {
  kind: LoopKind;
  runIdPrefix: string;
  intervalMs?: number;
  maxTicks?: number;
  maxRuns?: number;
  /** Called at the end of each tick, before any wait. */
  onTick?(tick: Tick): void;
  notifier?: Notifier;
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
  /** What the user can do to let the loop continue. */
  remedy: string | null;
  brake: Brake | null;
  runCount: number;
  tickCount: number;
  /** Only the newest runs and ticks are kept, so that a loop's memory use is bounded. */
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

/** Repeats ticks until the loop ends. A tick reloads the config, calls `performRun`, and then waits if needed. */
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

  // A run is counted at its start, since an outage may appendCapped its end from being stored.
  const onStart: RunOptions["onStart"] = (...started) => {
    done.runCount++;
    options.onStart?.(...started);
    options.notifier?.check();
  };
  const maxRunsReached = () => ended("max_runs", `The limit of --max-runs ${maxRuns} is reached.`);
  const stopped = () => ended("interrupted", "It was stopped.");

  return stoppable(opened, async (workspace) => {
    const { host } = workspace;
    for (let isInOutage = false; !host.signal.aborted;) {
      try {
        const result = await tickAndWait();
        if (result) return result;
        isInOutage = false;
      } catch (error) {
        if (!isOutage(error)) throw error;
        if (!isInOutage) host.warn(`Waiting until the database is back. ${messageOf(error)}`);
        isInOutage = true;
        await sleep(DATABASE_RETRY_MS, host.signal);
      }
    }
    return stopped();

    /** Runs one tick. Returns a result if the loop ends here. */
    async function tickAndWait(): Promise<LoopResult | undefined> {
      const stamp = await localStamp(workspace);
      const current = await withCurrentConfig(workspace);
      if (!current) {
        await sleepUntilChange(workspace, OUTAGE_RETRY_MS, stamp, () => Promise.resolve(true));
        return;
      }
      workspace = current;
      const stepAt = (gate: Gate) => nextStep(kind, gate, { isFirstTick: done.tickCount === 0 });
      // Even with no runs left, `performRun` is called: it stores a result that an outage left pending.
      const hasRunsLeft = done.runCount < maxRuns;
      const { gate, finished } = await performRun(workspace, {
        ...gateOptions,
        runId: newId(options.runIdPrefix, timestamp(host)),
        owner: options.owner ?? "run-once",
        inCycle: kind !== "schedule",
        wantsRun: (gate) => hasRunsLeft && stepAt(gate).type === "launch",
        modeFor: (gate) => configuredMode(workspace, gate, options),
        onStart,
      });
      if (!finished && host.signal.aborted) return;
      if (!hasRunsLeft) return maxRunsReached();
      const step = stepAt(gate);
      const run = finished ? runResultOf(workspace, gate, finished.run, finished.executed) : null;

      done.tickCount++;
      // Only a person can fix the coordinator's login. A fall-back whose login fails gets a cooldown instead.
      const isLoggedOut = run?.reason === "login_rejected" &&
        gate.profileId === gate.automation.agent.coordinatorProfileId;
      const endsForLogin = isLoggedOut && kind !== "schedule";
      const isAtLimit = done.runCount >= maxRuns || done.tickCount >= maxTicks;
      const isLast = step.ends || endsForLogin || isAtLimit || host.signal.aborted;
      const waitMs = isLast ? 0 : waitAfter(isLoggedOut ? { ...step, type: "wait" } : step, gate, options);
      const nextTickNotBefore = isLast ? null : later(host.now(), waitMs);
      const recordsStep = !run && kind !== "schedule";
      const tick: Tick = {
        index: done.tickCount,
        action: run && kind === "schedule" ? "ran" : ACTION_OF[step.type],
        waitMs,
        status: gate.status,
        decision: { type: step.type, reason: step.reason, nextTickNotBefore },
        remedy: gate.remedy,
        run,
        targetCycle: recordsStep ? await recordStep(workspace, gate, step, nextTickNotBefore) : finished?.cycle ?? null,
      };
      appendCapped(done.ticks, tick);
      if (run) appendCapped(done.runs, run);
      options.onTick?.(tick);
      // Without a wait, the next start or the end of the loop looks for news.
      if (waitMs > 0) options.notifier?.check();

      // Among several hosts, a run is also interrupted when it loses its lease, which is no reason to stop the loop.
      const wasStopped = run?.reason === "interrupted" && !leasesOf(workspace.store).spanHosts;
      if (host.signal.aborted || wasStopped) return stopped();
      if (step.ends) return ended(step.ends, step.reason, step.reason === gate.summary ? gate : undefined);
      if (endsForLogin) return ended("blocked", run!.summary);
      if (done.runCount >= maxRuns) return maxRunsReached();
      if (done.tickCount >= maxTicks) {
        const limit = `The limit of --max-ticks ${maxTicks} is reached.`;
        return run ? ended("max_ticks", limit) : ended("max_ticks", `${limit} ${step.reason}`, gate);
      }
      if (run) await sleep(waitMs, host.signal);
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

/** Returns undefined if the config does not load, perhaps because it is being edited. The loop then waits. */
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
    // A brake can be released without a new cycle, so it is not stored as a blocker. Reports look it up.
    blockers: status === "skipped" || step.reason === decidingBrake(gate)?.summary ? [] : [step.reason],
    nextCycleNotBefore,
  });
}

function decidingBrake({ brake, reason }: Gate): Brake | null {
  return brake?.kind === reason ? brake : null;
}

function appendCapped<T>(list: T[], newest: T): void {
  if (list.push(newest) > KEPT_IN_RESULT) list.shift();
}
