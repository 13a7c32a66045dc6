import { loadProject } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Run } from "../../store/records.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { later, sleep } from "../../system/time.ts";
import type { Brake } from "../gate/brakes.ts";
import { type Gate, readGate } from "../gate/gate.ts";
import { configuredMode } from "../modes/mode.ts";
import { newId } from "../run/files.ts";
import { type Performed, performRun } from "../run/run.ts";
import { stoppable } from "./controls.ts";
import { checkProfiles, orderByTurn, type Overrides, withOverrides } from "./overrides.ts";
import { type RunOptions, type RunResult, runResultOf } from "./run-once.ts";
import { type LoopKind, nextStep, type Step, type StoppedReason } from "./step.ts";
import { ACTION_OF, decidingBrake, OUTAGE_RETRY_MS, recordStep, type Tick, waitAfter } from "./tick.ts";
import { localStamp, sleepUntilChange } from "./wake.ts";

/** Tells a person what needs them. It lies in a higher layer, so the command hands it in. */
export interface Notifier {
  /** Looks for news in the background. It neither waits nor throws. */
  check(): void;
}

export interface LoopOptions extends Omit<RunOptions, "runId">, Overrides {
  kind: LoopKind;
  runIdPrefix: string;
  intervalMs?: number;
  maxTicks?: number;
  maxRuns?: number;
  /** Called at the end of each tick, before any wait. */
  onTick?(tick: Tick): void;
  /** Called when the gate allows no further run beside those that the loop has under way. */
  onHold?(gate: Gate): void;
  notifier?: Notifier;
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
const DATABASE_RETRY_MS = 1000;

/** Repeats ticks until the loop ends. A tick reloads the config, calls `performRun`, and then waits if needed. */
export function runLoop(opened: Workspace, options: LoopOptions): Promise<LoopResult> {
  checkProfiles(opened, options);
  return stoppable(opened, (workspace) => new Loop(workspace, options).run());
}

type Ending = Pick<LoopResult, "stoppedReason" | "summary" | "remedy" | "brake">;

const STOPPED = ending("interrupted", "It was stopped.");

/** Ticks begin one after another, so there is one gate and one baseline at a time. Only their runs overlap. */
class Loop {
  readonly #done = { runCount: 0, tickCount: 0, runs: [] as RunResult[], ticks: [] as Tick[] };
  readonly #parallel: number;
  /** One for each run that is under way, or that has ended and is followed by a wait. None of them rejects. */
  readonly #slots = new Set<Promise<void>>();
  /** The profile of each run that is under way, by the run's id. */
  readonly #underWay = new Map<string, string | null>();
  /** The profiles that were launched, with the latest last. */
  #launchOrder: string[] = [];
  /** Aborts when a run ends, and is then replaced. */
  #runEnded = new AbortController();
  /** Aborts once no further run will start. */
  readonly #closing = new AbortController();
  #outcome?: Ending | { error: unknown };
  /** The baseline failures that the last launch found, until the loop waits or a run ends. */
  #knownFailures: Gate["baselineFailures"];
  #isInOutage = false;

  constructor(private workspace: Workspace, private readonly options: LoopOptions) {
    this.#parallel = Math.min(options.parallel ?? 1, options.maxRuns ?? Infinity);
  }

  async run(): Promise<LoopResult> {
    const { signal } = this.workspace.host;
    while (!signal.aborted && !this.#outcome) {
      const isFull = this.#slots.size >= this.#parallel || (this.#underWay.size > 0 && this.#isAtLimit());
      await (isFull ? Promise.race(this.#slots) : this.#tick().catch((error) => this.#survive(error)));
    }
    // However the loop ends, even by an error, each of its runs is seen to its end and recorded.
    await Promise.all(this.#slots);
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    return { ...signal.aborted ? STOPPED : this.#outcome!, ...this.#done };
  }

  #end(outcome: Ending | { error: unknown }): void {
    if (!this.#outcome || "error" in outcome) this.#outcome = outcome;
    this.#closing.abort();
  }

  #isAtLimit(): boolean {
    const { maxRuns = Infinity, maxTicks = Infinity } = this.options;
    return this.#done.runCount >= maxRuns || this.#done.tickCount + this.#underWay.size >= maxTicks;
  }

  /** Waits out an outage of the database. Any other error ends the loop. */
  async #survive(error: unknown): Promise<void> {
    const { host } = this.workspace;
    if (!isOutage(error)) {
      if (this.#underWay.size > 0) host.warn(`No further run will start. ${messageOf(error)}`);
      return this.#end({ error });
    }
    if (!this.#isInOutage) host.warn(`Waiting until the database is back. ${messageOf(error)}`);
    this.#isInOutage = true;
    await sleep(DATABASE_RETRY_MS, host.signal);
  }

  /** Returns once a run has started, or else after the wait that the shut gate calls for. */
  async #tick(): Promise<void> {
    const { options } = this;
    const { kind, skipBaseline, onBaseline, maxRuns = Infinity } = options;
    const [runEnded, hadRuns] = [this.#runEnded.signal, this.#underWay.size > 0];
    const stamp = await localStamp(this.workspace);
    const workspace = await this.#currentWorkspace();
    if (!workspace) return sleepUntilChange(this.workspace, OUTAGE_RETRY_MS, stamp, () => Promise.resolve(true));

    const isFirstTick = this.#done.tickCount === 0 && !hadRuns;
    const stepAt = (gate: Gate) => nextStep(kind, gate, { isFirstTick });
    // Even with no runs left, `performRun` is called: it stores a result that an outage left pending.
    const hasRunsLeft = this.#done.runCount < maxRuns;
    const runId = newId(options.runIdPrefix, timestamp(workspace.host));
    const started = Promise.withResolvers<void>();
    const performing = performRun(workspace, {
      skipBaseline,
      onBaseline,
      onLateReview: options.onLateReview,
      knownFailures: this.#knownFailures,
      bringsAgent: !!options.command,
      runId,
      owner: options.owner ?? "run-once",
      inCycle: kind !== "schedule",
      wantsRun: (gate) => hasRunsLeft && !this.#outcome && stepAt(gate).type === "launch",
      modeFor: (gate) => configuredMode(workspace, gate, options),
      onStart: (run, gate, live) => {
        this.#noteStart(run);
        this.#knownFailures = runEnded.aborted ? undefined : gate.baselineFailures;
        started.resolve();
        options.onStart?.(run, gate, live);
        options.notifier?.check();
      },
    });
    const performed = await Promise.race([started.promise, performing]);
    this.#isInOutage = false;
    if (!performed) return this.#follow(workspace, runId, performing);

    this.#knownFailures = undefined;
    if (workspace.host.signal.aborted || this.#outcome) return;
    if (!hasRunsLeft) return this.#end(maxRunsReached(maxRuns));
    const { gate } = performed;
    const step = stepAt(gate);
    // While the loop's own runs go on, a shut gate ends nothing and is no tick: their results may open it again.
    if (hadRuns) options.onHold?.(gate);
    const waitMs = hadRuns ? waitAfter(step, gate, options) : await this.#record(workspace, performed, step);
    if (!this.#outcome) await this.#waitAtGate(workspace, gate, { waitMs, stamp, runEnded });
  }

  /** Returns undefined if the config does not load, perhaps because it is being edited. The loop then waits. */
  async #currentWorkspace(): Promise<Workspace | undefined> {
    const { host, project: { root } } = this.workspace;
    try {
      const current = { ...this.workspace, project: await loadProject(host, root) };
      checkProfiles(current, this.options);
      this.workspace = current;
    } catch (error) {
      return void host.warn(`Waiting until the config loads again: ${messageOf(error)}`);
    }
    const profileIds = orderByTurn(this.options.profileIds ?? [], [...this.#underWay.values()], this.#launchOrder);
    return withOverrides(this.workspace, { parallel: this.#parallel, profileIds });
  }

  /** A run is counted at its start, since an outage may keep its end from being stored. */
  #noteStart({ id, profileId }: Run): void {
    this.#done.runCount++;
    this.#underWay.set(id, profileId);
    if (profileId) this.#launchOrder = [...this.#launchOrder.filter((each) => each !== profileId), profileId];
  }

  /** Gives the run a slot until it has ended, and any wait that follows it is over. */
  #follow(workspace: Workspace, runId: string, performing: Promise<Performed>): void {
    const follow = async () => {
      let performed: Performed;
      try {
        performed = await performing;
      } finally {
        this.#underWay.delete(runId);
        this.#knownFailures = undefined;
        this.#runEnded.abort();
        this.#runEnded = new AbortController();
      }
      const waitMs = await this.#record(workspace, performed, { type: "launch", reason: performed.gate.summary });
      if (waitMs > 0) await sleep(waitMs, AbortSignal.any([workspace.host.signal, this.#closing.signal]));
    };
    const slot: Promise<void> = follow().catch((error) => this.#survive(error)).finally(() => this.#slots.delete(slot));
    this.#slots.add(slot);
  }

  /** Records a tick that is over, and ends the loop if it was the last. Returns how long to wait after it. */
  async #record(workspace: Workspace, { gate, finished }: Performed, step: Step): Promise<number> {
    const { options, options: { kind } } = this;
    const run = finished ? runResultOf(workspace, gate, finished.run, finished.executed) : null;
    const index = ++this.#done.tickCount;
    // Only a person can fix the coordinator's login. A fall-back whose login fails gets a cooldown instead.
    const isLoggedOut = run?.reason === "login_rejected" &&
      gate.profileId === gate.automation.agent.coordinatorProfileId;
    const last = this.#endingAfter(gate, step, run, isLoggedOut);
    if (last) this.#end(last);
    const waitMs = this.#outcome ? 0 : waitAfter(isLoggedOut ? { ...step, type: "wait" } : step, gate, options);
    const nextTickNotBefore = this.#outcome ? null : later(workspace.host.now(), waitMs);
    const recordsStep = !run && kind !== "schedule";
    const tick: Tick = {
      index,
      action: run && kind === "schedule" ? "ran" : ACTION_OF[step.type],
      waitMs,
      status: gate.status,
      decision: { type: step.type, reason: step.reason, nextTickNotBefore },
      remedy: gate.remedy,
      run,
      targetCycle: recordsStep ? await recordStep(workspace, gate, step, nextTickNotBefore) : finished?.cycle ?? null,
    };
    appendCapped(this.#done.ticks, tick);
    if (run) appendCapped(this.#done.runs, run);
    options.onTick?.(tick);
    // Without a wait, the next start or the end of the loop looks for news. Neither need come soon if others still run.
    if (waitMs > 0 || this.#underWay.size > 0) options.notifier?.check();
    return waitMs;
  }

  #endingAfter(gate: Gate, step: Step, run: RunResult | null, isLoggedOut: boolean): Ending | undefined {
    const { host, store } = this.workspace;
    const { kind, maxRuns = Infinity, maxTicks = Infinity } = this.options;
    // Among several hosts, a run is also interrupted when it loses its lease, which is no reason to stop the loop.
    if (host.signal.aborted || (run?.reason === "interrupted" && !leasesOf(store).spanHosts)) return STOPPED;
    if (step.ends) return ending(step.ends, step.reason, step.reason === gate.summary ? gate : undefined);
    if (isLoggedOut && kind !== "schedule") return ending("blocked", run!.summary);
    if (this.#underWay.size > 0) return;
    if (this.#done.runCount >= maxRuns) return maxRunsReached(maxRuns);
    if (this.#done.tickCount < maxTicks) return;
    const limit = `The limit of --max-ticks ${maxTicks} is reached.`;
    return run ? ending("max_ticks", limit) : ending("max_ticks", `${limit} ${step.reason}`, gate);
  }

  /** Sleeps until the wait is over, one of the loop's runs ends, or the gate's answer changes. */
  #waitAtGate(
    workspace: Workspace,
    gate: Gate,
    { waitMs, stamp, runEnded }: { waitMs: number; stamp: string; runEnded: AbortSignal },
  ): Promise<void> {
    const host = { ...workspace.host, signal: AbortSignal.any([workspace.host.signal, runEnded]) };
    const settingsOf = ({ project }: Workspace) => JSON.stringify(project.config.automation);
    return sleepUntilChange({ ...workspace, host }, waitMs, stamp, async () => {
      const now = await this.#currentWorkspace();
      if (!now) return false;
      return settingsOf(now) !== settingsOf(workspace) ||
        (await readGate(now, { bringsAgent: !!this.options.command }, gate.baselineFailures)).reason !== gate.reason;
    });
  }
}

function ending(stoppedReason: StoppedReason, summary: string, gate?: Gate): Ending {
  return { stoppedReason, summary, remedy: gate?.remedy ?? null, brake: gate ? decidingBrake(gate) : null };
}

function maxRunsReached(maxRuns: number): Ending {
  return ending("max_runs", `The limit of --max-runs ${maxRuns} is reached.`);
}

function appendCapped<T>(list: T[], newest: T): void {
  if (list.push(newest) > KEPT_IN_RESULT) list.shift();
}
