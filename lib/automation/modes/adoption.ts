import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { followUpRun } from "../../review/forge/entry.ts";
import type { Cycle, Run } from "../../store/records.ts";
import { cyclesOfRun } from "../../store/runs/cycles.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { findRun } from "../../store/runs/runs.ts";
import { NexusError, throwIfStopped } from "../../system/errors.ts";
import { exists, writeJson } from "../../system/files/files.ts";
import { type Environment, timestamp } from "../../system/host.ts";
import { later } from "../../system/time.ts";
import { enforceVerification } from "../evidence/enforcement.ts";
import { proveRun } from "../evidence/proof.ts";
import { reviewRun } from "../evidence/second-opinion.ts";
import type { Gate } from "../gate/gate.ts";
import { writeLockFile } from "../gate/lock-status.ts";
import { ACTION_OF, recordStep, type Tick, waitAfter } from "../loop/tick.ts";
import { nextStep } from "../loop/step.ts";
import { parseReport, resultContract } from "../run/agent-result.ts";
import { newId, runFilesOf } from "../run/files.ts";
import { finishRun } from "../run/finish.ts";
import { Lease } from "../run/lease.ts";
import { recoverRuns } from "../run/recovery.ts";
import { performRun } from "../run/run.ts";
import { recordRefusedRun } from "../run/start.ts";
import { launchVariables, ourVariables, writeLaunchContext } from "./agent-contract.ts";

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
  /** Only DevNexus's variables. The caller's environment is never included. */
  environment: Environment;
  result: ReturnType<typeof resultContract> | null;
}

export async function adopt(workspace: Workspace, request: AdoptionRequest): Promise<Adoption> {
  const { runId, gate, adoption } = await tryToAdopt(workspace, request, { inCycle: false, wantsRun: () => true });
  return adoption ?? refusal(await recordRefusedRun(workspace, gate, runId, { named: !!request.runId }), gate.remedy);
}

/** `adoption` is null if the gate was shut and the run id is unknown. */
async function tryToAdopt(
  workspace: Workspace,
  request: AdoptionRequest,
  { inCycle, wantsRun }: { inCycle: boolean; wantsRun(gate: Gate): boolean },
): Promise<{ runId: string; gate: Gate; adoption: Adoption | null }> {
  const { runIdPrefix = "current-agent", owner = "current-agent" } = request;
  const runId = request.runId ?? newId(runIdPrefix, timestamp(workspace.host));
  const isNew = async () => !await adoptedLock(workspace, runId) && !await endedRun(workspace, runId);
  const { gate, started } = await performRun(workspace, {
    runId,
    owner,
    inCycle,
    bringsAgent: true,
    wantsRun: async (gate) => wantsRun(gate) && await isNew(),
    modeFor({ automation }) {
      if (automation.mode === "agent_launch") return { kind: "adopted", profileId: null };
      throw new NexusError(
        "wrong_mode",
        "Adoption needs automation.mode to be agent_launch.",
        "Set that in the config.",
      );
    },
  });
  if (started) return { runId, gate, adoption: handOver(workspace, gate, started.lock, { reused: false }) };
  throwIfStopped(workspace.host.signal, "Nothing was adopted.");
  return { runId, gate, adoption: await adoptAgain(workspace, gate, runId) };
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
  const kind = "coordinator-loop";
  const stepAt = (gate: Gate) => nextStep(kind, gate, { isFirstTick: true });
  const wantsRun = (gate: Gate) => stepAt(gate).type === "launch";
  const { runId, gate, adoption } = await tryToAdopt(workspace, request, { inCycle: true, wantsRun });
  if (adoption) {
    const { shouldProceed, summary: reason } = adoption;
    return {
      shouldProceed,
      action: shouldProceed ? "adopted" : ACTION_OF.skip,
      decision: { type: shouldProceed ? "launch" : "skip", reason, nextTickNotBefore: null },
      waitMs: 0,
      adoption,
      targetCycle: await latestCycleOf(workspace, runId),
    };
  }
  const step = stepAt(gate);
  const waitMs = step.ends ? 0 : waitAfter(step, gate, { kind, intervalMs: request.intervalMs });
  const nextTickNotBefore = step.ends ? null : later(gate.now, waitMs);
  const decision = { type: step.type, reason: step.reason, nextTickNotBefore };
  const targetCycle = await recordStep(workspace, gate, step, nextTickNotBefore);
  return { shouldProceed: false, action: ACTION_OF[step.type], decision, waitMs, adoption, targetCycle };
}

async function latestCycleOf({ store }: Workspace, runId: string): Promise<Cycle | null> {
  return (await cyclesOfRun(store, runId)).at(-1)?.cycle ?? null;
}

async function adoptedLock(workspace: Workspace, runId: string): Promise<RunLock | undefined> {
  return (await liveHolders(workspace)).find(({ state, lock }) => state === "adopted" && lock.runId === runId)?.lock;
}

async function endedRun({ store }: Workspace, runId: string): Promise<Run | undefined> {
  const run = (await findRun(store, runId))?.run;
  return run?.status === "started" ? undefined : run;
}

/** Renews the adoption of a run that holds the lock, or says that the run is over. Null for an unknown run. */
async function adoptAgain(workspace: Workspace, gate: Gate, runId: string): Promise<Adoption | null> {
  const { host, project, store } = workspace;
  const held = await adoptedLock(workspace, runId);
  const lock = held && { ...held, expiresAt: later(host.now(), project.automation.lock.staleAfterMs) };
  if (lock && await leasesOf(store).renew(store, lock)) return handOver(workspace, gate, lock, { reused: true });
  const run = await endedRun(workspace, runId);
  if (!run) return null;
  const summary = `The run ${runId} is over, as ${run.status}.`;
  return { ...refusal({ ...run, status: "skipped", summary }, "Adopt with a new run id."), reused: true };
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
  writeLockFile(workspace, lock);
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
  /** The run had already been recorded, and that record is kept. */
  alreadyRecorded: boolean;
  targetCycle: Cycle | null;
  run: Run;
}

/** The last two steps of `performRun` for an adopted run: it checks the agent's result, and records it. */
export async function recordAdopted(workspace: Workspace, runId: string, result: unknown): Promise<RecordedRun> {
  const { host, project, store } = workspace;
  const report = parseReport(result, "The result", timestamp(host), { adopted: true });
  await recoverRuns(workspace);
  const lock = await adoptedLock(workspace, runId);
  if (lock) writeJson(runFilesOf(project, runId).resultFile, report);
  const lease = lock && new Lease(workspace, lock);
  const checked = lease && await enforceVerification(lease, report)
    .finally(() => proveRun(lease)).finally(() => reviewRun(lease)).finally(() => lease.release());
  const finished = checked && await finishRun(workspace, lease.lock, checked);
  if (finished) await followUpRun(workspace);
  const run = (finished ?? await findRun(store, runId))?.run;

  const hint = "Start one with: dev-nexus automation current-agent adopt";
  if (!run || run.logPath) throw new NexusError("not_adopted", `There is no adopted run ${runId}.`, hint);
  if (run.reason === "interrupted") {
    throw new NexusError("run_ended", `The run ${runId} is over, so this result was not stored. ${run.summary}`, hint);
  }
  const { status, summary } = run;
  return { runId, status, summary, alreadyRecorded: !lock, targetCycle: await latestCycleOf(workspace, runId), run };
}
