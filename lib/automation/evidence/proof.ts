import { join } from "node:path";
import { runHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { unprovedRuns } from "../../store/work/proofs.ts";
import { messageOf } from "../../system/errors.ts";
import { CappedLog } from "../../system/files/capped-log.ts";
import { withFileLock } from "../../system/files/lock.ts";
import type { LastLines } from "../../system/processes/last-lines.ts";
import { commandsInRun } from "../modes/agent-contract.ts";
import { runFilesOf } from "../run/files.ts";
import type { Lease } from "../run/lease.ts";

// When proof is run. It never changes a run's outcome, and without `verification.prove` it costs not even an import.

const isOn = ({ project }: Workspace): boolean => project.components.some(({ verification }) => verification.prove);
const load = () => import("../../review/proof/run-work.ts");

function warnUnlessStopped({ host }: Workspace, runId: string, error: unknown): void {
  if (!host.signal.aborted) host.warn(`The work of the run ${runId} has no proof yet: ${messageOf(error)}`);
}

/** Notes, before the agent starts, that the run's work will need proof. */
export async function expectProof(workspace: Workspace, { runId, acquiredAt }: RunLock): Promise<void> {
  if (isOn(workspace)) await (await load()).listAsUnproved(workspace, runId, acquiredAt);
}

/** Proves what the run has landed or handed off, whatever its outcome. */
export async function proveRun(lease: Lease, lastLines?: LastLines): Promise<void> {
  const { workspace, lock: { runId, runSeq } } = lease;
  if (!isOn(workspace) || workspace.host.signal.aborted) return;
  let log: CappedLog | undefined;
  try {
    const run = await unprovedRuns.get(workspace.store, runId);
    const commands = commandsInRun(lease, (bytes) => {
      (log ??= new CappedLog(join(runFilesOf(workspace.project, runId).folder, `proof-${runSeq}.log`))).write(bytes);
      lastLines?.add(bytes);
    });
    if (run) await (await load()).proveWorkOf(workspace, run, commands);
  } catch (error) {
    warnUnlessStopped(workspace, runId, error);
  } finally {
    log?.close();
  }
}

/** Proves the work of runs that ended without that step, because they were stopped or their launcher died. */
export async function proveEndedRuns(workspace: Workspace): Promise<void> {
  const { host, store, stateFolder } = workspace;
  const ended = async () => {
    const runs = await unprovedRuns.list(store);
    const holders = runs.length > 0 ? await runHolders(workspace) : [];
    return runs.filter(({ runId }) => !holders.some(({ lock }) => lock.runId === runId));
  };
  if (!isOn(workspace) || (await ended()).length === 0) return;
  // Of several launchers that start together, one does the work and the others find it done.
  await withFileLock(join(stateFolder, "proof.lock"), async () => {
    const { proveWorkOf } = await load();
    for (const run of await ended()) {
      await proveWorkOf(workspace, run, {}).catch((error) => warnUnlessStopped(workspace, run.runId, error));
    }
  }, host.signal).catch((error) => {
    if (!host.signal.aborted) throw error;
  });
}
