import { liveHolders } from "../backlog/run-holders.ts";
import type { Workspace } from "../project/workspace.ts";
import { cyclesOfRun } from "../store/cycles.ts";
import type { Cycle, Run } from "../store/records.ts";
import { replaceRunLock, type RunLock } from "../store/run-locks.ts";
import { findRun } from "../store/runs.ts";
import { NexusError } from "../system/errors.ts";
import { exists, writeJson } from "../system/files.ts";
import { type Environment, timestamp } from "../system/host.ts";
import { later } from "../system/time.ts";
import { launchVariables, ourVariables, writeLaunchContext } from "./agent-contract.ts";
import { parseReport, resultContract } from "./agent-result.ts";
import { enforceVerification } from "./enforcement.ts";
import type { Gate } from "./gate.ts";
import { newId } from "./ids.ts";
import { showLock } from "./lock-status.ts";
import { nextStep, type Step } from "./loop-step.ts";
import { ACTION_OF, recordStep, type Tick, waitAfter } from "./loop.ts";
import { recoverRuns } from "./recovery.ts";
import { finishRun } from "./run-finish.ts";
import { approachGate } from "./run-once.ts";
import { runFilesOf, startRun, turnAway } from "./run-start.ts";

// An agent that is already running can take the place of a launched one: same gate, same files, same record.

export interface AdoptionRequest {
  runId?: string;
  runIdPrefix?: string;
  owner?: string;
}

export interface Adoption {
  runId: string;
  shouldProceed: boolean;
  status: Run["status"];
  summary: string;
  remedy: string | null;
  /** The run was already adopted, or already over. */
  reused: boolean;
  expiresAt: string | null;
  contextFile: string | null;
  resultFile: string | null;
  /** Our own variables, and never any of the caller's. */
  environment: Environment;
  result: ReturnType<typeof resultContract> | null;
}

export async function adopt(workspace: Workspace, request: AdoptionRequest): Promise<Adoption> {
  const runId = runIdFor(workspace, request);
  while (true) {
    const gate = await approachGate(workspace, { bringsAgent: true });
    const known = await readopt(workspace, gate, runId);
    if (known) return known;
    if (gate.status !== "ready") {
      return refusal(await turnAway(workspace, gate, runId, { named: !!request.runId }), gate.remedy);
    }
    const adoption = await begin(workspace, gate, runId, request, { inCycle: false });
    if (adoption) return adoption;
  }
}

export interface AdoptedTick extends Pick<Tick, "decision" | "waitMs" | "targetCycle"> {
  shouldProceed: boolean;
  action: Tick["action"] | "adopted";
  adoption: Adoption | null;
}

/** One tick of the coordinator loop, with the caller in the place of a launch. */
export async function adoptTick(
  workspace: Workspace,
  request: AdoptionRequest & { intervalMs?: number },
): Promise<AdoptedTick> {
  const runId = runIdFor(workspace, request);
  const kind = "coordinator-loop";
  while (true) {
    const gate = await approachGate(workspace, { bringsAgent: true });
    const step = nextStep(kind, gate, { isFirstTick: true });
    const adoption = await readopt(workspace, gate, runId) ??
      (step.type === "launch" ? await begin(workspace, gate, runId, request, { inCycle: true }) : null);
    if (adoption === undefined) continue;
    if (adoption) {
      const { shouldProceed, summary: reason } = adoption;
      const type: Step["type"] = shouldProceed ? "launch" : "skip";
      const [action, targetCycle] = [
        shouldProceed ? "adopted" as const : ACTION_OF.skip,
        await latestCycleOf(workspace, runId),
      ];
      return {
        shouldProceed,
        action,
        decision: { type, reason, nextTickNotBefore: null },
        waitMs: 0,
        adoption,
        targetCycle,
      };
    }
    const waitMs = step.ends ? 0 : waitAfter(step, gate, { kind, intervalMs: request.intervalMs });
    const decision = {
      type: step.type,
      reason: step.reason,
      nextTickNotBefore: step.ends ? null : later(gate.now, waitMs),
    };
    const targetCycle = await recordStep(workspace, gate, step, decision.nextTickNotBefore);
    return { shouldProceed: false, action: ACTION_OF[step.type], decision, waitMs, adoption, targetCycle };
  }
}

function runIdFor({ host }: Workspace, { runId, runIdPrefix = "current-agent" }: AdoptionRequest): string {
  return runId ?? newId(runIdPrefix, timestamp(host));
}

async function latestCycleOf({ store }: Workspace, runId: string): Promise<Cycle | null> {
  return (await cyclesOfRun(store, runId)).at(-1)?.cycle ?? null;
}

async function adoptedLock(workspace: Workspace, runId: string): Promise<RunLock | undefined> {
  return (await liveHolders(workspace)).find(({ state, lock }) => state === "adopted" && lock.runId === runId)?.lock;
}

/** Renews the adoption of a run that holds the lock, or says that the run is over. */
async function readopt(workspace: Workspace, gate: Gate, runId: string): Promise<Adoption | undefined> {
  const { host, project, store } = workspace;
  const held = await adoptedLock(workspace, runId);
  const lock = held && { ...held, expiresAt: later(host.now(), project.automation.lock.staleAfterMs) };
  if (lock && await replaceRunLock(store, lock)) return handOver(workspace, gate, lock, { reused: true });
  const run = (await findRun(store, runId))?.run;
  if (!run || run.status === "started") return;
  const summary = `The run ${runId} is over, as ${run.status}.`;
  return { ...refusal({ ...run, status: "skipped", summary }, "Adopt with a new run id."), reused: true };
}

async function begin(
  workspace: Workspace,
  gate: Gate,
  runId: string,
  { owner = "current-agent" }: AdoptionRequest,
  { inCycle }: { inCycle: boolean },
): Promise<Adoption | undefined> {
  if (gate.automation.mode !== "agent_launch") {
    throw new NexusError("wrong_mode", "Adoption needs automation.mode to be agent_launch.", "Set that in the config.");
  }
  const started = await startRun(workspace, gate, { runId, owner, kind: "adopted", inCycle });
  return started && handOver(workspace, gate, started.lock, { reused: false });
}

function handOver(workspace: Workspace, { work }: Gate, lock: RunLock, { reused }: { reused: boolean }): Adoption {
  const { project } = workspace;
  const { runId, owner, acquiredAt: startedAt, expiresAt, cycleId: targetCycleId } = lock;
  const { contextFile, resultFile, adoptionFile } = runFilesOf(project, runId);
  const run = { id: runId, startedAt };
  if (!reused || !exists(contextFile)) {
    const loop = { targetCycleId, coordinatorLoop: targetCycleId !== null };
    const roots = { projectRoot: project.root, sourceRoot: project.primary.sourceRoot };
    writeLaunchContext(workspace, run, work, { mode: "current_agent", metadataFile: adoptionFile, ...loop });
    writeJson(adoptionFile, { version: 1, runId, startedAt, owner, ...roots, contextFile, resultFile, ...loop });
  }
  showLock(workspace, lock);
  return {
    runId,
    shouldProceed: true,
    status: "started",
    summary: `The run ${runId} is yours until ${expiresAt}. Adopt it again to keep it longer.`,
    remedy: null,
    reused,
    expiresAt,
    contextFile,
    resultFile,
    environment: {
      ...launchVariables(project, run, work.items.map(({ id }) => id)),
      ...ourVariables({
        CURRENT_AGENT_ADOPTION: "true",
        CURRENT_AGENT_ADOPTION_FILE: adoptionFile,
        TARGET_CYCLE_ID: targetCycleId,
      }),
    },
    result: resultContract(resultFile, { adopted: true }),
  };
}

function refusal({ id: runId, status, summary }: Run, remedy: string | null): Adoption {
  const nothing = { expiresAt: null, contextFile: null, resultFile: null, environment: {}, result: null };
  return { runId, shouldProceed: false, status, summary: summary!, remedy, reused: false, ...nothing };
}

export interface RecordedRun {
  runId: string;
  status: Run["status"];
  summary: string | null;
  /** The run had been recorded before, and that record stands. */
  alreadyRecorded: boolean;
  targetCycle: Cycle | null;
  run: Run;
}

/** Ends an adopted run with the agent's result. */
export async function recordAdopted(workspace: Workspace, runId: string, result: unknown): Promise<RecordedRun> {
  const { host, project, store } = workspace;
  const report = parseReport(result, "The result", timestamp(host), { adopted: true });
  await recoverRuns(workspace);
  const lock = await adoptedLock(workspace, runId);
  if (lock) writeJson(runFilesOf(project, runId).resultFile, report);
  const finished = lock && await finishRun(workspace, lock, await enforceVerification(workspace, lock, report));
  const run = (finished ?? await findRun(store, runId))?.run;

  const hint = "Start one with: dev-nexus automation current-agent adopt";
  if (!run || run.logPath) throw new NexusError("not_adopted", `There is no adopted run ${runId}.`, hint);
  if (run.reason === "interrupted") {
    throw new NexusError("run_ended", `The run ${runId} is over, so this result was not stored. ${run.summary}`, hint);
  }
  const { status, summary } = run;
  return { runId, status, summary, alreadyRecorded: !lock, targetCycle: await latestCycleOf(workspace, runId), run };
}
