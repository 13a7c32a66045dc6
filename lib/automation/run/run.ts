import type { Workspace } from "../../project/workspace.ts";
import { followUpRun } from "../../review/forge/entry.ts";
import type { Run, Usage } from "../../store/records.ts";
import { explain } from "../../system/errors.ts";
import { LastLines } from "../../system/processes/last-lines.ts";
import { enforceVerification } from "../evidence/enforcement.ts";
import { expectProof, proveRun } from "../evidence/proof.ts";
import { expectOpinion, reviewRun } from "../evidence/second-opinion.ts";
import { evaluateGate, type GateOptions } from "../gate/evaluate.ts";
import { type Gate, withOwnFirstItem } from "../gate/gate.ts";
import type { Executed, Launched, Mode } from "../modes/mode.ts";
import { releaseUnspent } from "./agent-usage.ts";
import { type FinishedRun, recordOutcome } from "./finish.ts";
import { Lease } from "./lease.ts";
import { failed, type Outcome } from "./outcome.ts";
import { type StartedRun, startRun } from "./start.ts";

/** What a live display shows of a run. The mode adds to it as the agent works. */
export interface LiveRun {
  output: LastLines;
  usage: Usage | null;
}

export interface RunRequest extends GateOptions {
  runId: string;
  owner: string;
  /** Whether the run is one cycle of a coordinator loop. */
  inCycle: boolean;
  /** Lets the caller decline a run. It is called only if the gate is open. */
  wantsRun?(gate: Gate): boolean | Promise<boolean>;
  /** Chooses what does the work. If it throws, nothing has been locked or recorded. */
  modeFor(gate: Gate): Mode | Promise<Mode>;
  onStart?(run: Run, gate: Gate, live: LiveRun): void;
}

/** `started` is missing if no run started. `finished` is also missing if an agent adopted the run. */
export interface Performed {
  gate: Gate;
  started?: StartedRun;
  finished?: FinishedRun & { executed?: Executed };
}

/** The life of one run, in every mode: gate, start, launch, check, record. */
export async function performRun(workspace: Workspace, request: RunRequest): Promise<Performed> {
  while (true) {
    // Gate: may a run start?
    const gate = withOwnFirstItem(await evaluateGate(workspace, request));
    if (gate.status !== "ready" || workspace.host.signal.aborted || await request.wantsRun?.(gate) === false) {
      return { gate };
    }

    // Start: take the lock. If another launcher was quicker, the gate is out of date and is read again.
    const mode = await request.modeFor(gate);
    const started = await startRun(workspace, gate, { ...request, kind: mode.kind, profileId: mode.profileId });
    if (!started) continue;
    // An adopting agent works in its own process, and comes back for the last two steps through `recordAdopted`.
    if (mode.kind === "adopted") return await expectChecks(workspace, started.lock).then(() => ({ gate, started }));

    const lease = new Lease(workspace, started.lock);
    try {
      // Launch: run the agent, or the executor's command.
      const live: LiveRun = { output: new LastLines(), usage: null };
      request.onStart?.(started.run, gate, live);
      const launched = await expectChecks(lease.workspace, started.lock)
        .then(() => mode.launch({ run: started.run, lease, live }))
        .catch((error): Launched => ({ outcome: launchError(error) }));
      await releaseUnspent(lease, launched.outcome.usage ?? live.usage);

      // Check: run the project's checks on the reported commits. Prove and review whatever has landed.
      const checked = await enforceVerification(lease, launched.outcome, live.output);
      const { outcome, executed } = await launched.conclude?.(checked)
        .catch((error): Launched => ({ outcome: launchError(error) })) ?? { outcome: checked };
      await proveRun(lease, live.output);
      await reviewRun(lease, outcome.usage ?? live.usage, live.output);

      // Record: compare the report with Git, store the run, and free its claims and its lock.
      const finished = await recordOutcome(workspace, lease, started, { usage: live.usage, ...outcome });
      await followUpRun(workspace);
      return { gate, started, finished: { ...finished, executed } };
    } finally {
      await lease.release();
      started.releaseLauncherFile();
    }
  }
}

async function expectChecks(workspace: Workspace, lock: StartedRun["lock"]): Promise<void> {
  await expectProof(workspace, lock);
  await expectOpinion(workspace, lock);
}

/** An error such as a full disk must not leave the lock taken or the run unrecorded. */
function launchError(error: unknown): Outcome {
  const { message, hint } = explain(error);
  return { ...failed("launch_error", `The launch failed: ${message} ${hint}`), error: message };
}
