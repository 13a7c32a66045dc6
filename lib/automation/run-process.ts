import type { Workspace } from "../project/workspace.ts";
import { recordAgent, replaceRunLock, type RunLock } from "../store/run-locks.ts";
import { messageOf } from "../system/errors.ts";
import { Redaction } from "../system/redaction.ts";
import { type Exit, supervise, type Supervision } from "../system/supervise.ts";
import { formatDuration, later, settlesWithin } from "../system/time.ts";
import { showLock } from "./lock-status.ts";
import { keepLooseEnd } from "./loose-ends.ts";
import { secretsOf } from "./secrets.ts";

/** Runs a command for a run: on record in its lock, so that it can be found after a crash, and renewing that lock. */
export async function superviseInRun<Reason extends string = never>(
  workspace: Workspace,
  lock: RunLock,
  job: Omit<Supervision<Reason>, "onStart">,
): Promise<Exit<Reason | "interrupted">> {
  const watch = workspace.store.server && lock.kind === "launched" ? superviseUnderLease : superviseAndRenew;
  const secrets = secretsOf(workspace, job.env);
  if (secrets.length === 0) return watch(workspace, lock, job);
  const redacted = (stream: "stdout" | "stderr") => new Redaction(secrets, (bytes) => job.onOutput(bytes, stream));
  const streams = { stdout: redacted("stdout"), stderr: redacted("stderr") };
  try {
    return await watch(workspace, lock, { ...job, onOutput: (bytes, stream) => streams[stream].write(bytes) });
  } finally {
    streams.stdout.end();
    streams.stderr.end();
  }
}

function superviseAndRenew<Reason extends string>(
  workspace: Workspace,
  lock: RunLock,
  job: Omit<Supervision<Reason>, "onStart">,
): Promise<Exit<Reason | "interrupted">> {
  const { host, project, store } = workspace;
  const { staleAfterMs } = project.automation.lock;
  let renewAt = 0;
  let isHeld = true;

  async function renew(): Promise<void> {
    renewAt = performance.now() + staleAfterMs / 3;
    lock.expiresAt = later(host.now(), staleAfterMs);
    isHeld = await replaceRunLock(store, lock);
    if (isHeld) showLock(workspace, lock);
  }

  return supervise<Reason | "interrupted">(host, {
    ...job,
    async onStart(agent) {
      Object.assign(lock, { agent, deadline: job.timeoutMs ? later(host.now(), job.timeoutMs) : null });
      await renew();
      if (!isHeld) throw new Error(`The run ${lock.runId} was stopped before its command started.`);
    },
    async reasonToEnd() {
      // The kernel's lock is what keeps others out, so a failed renewal need not end the work.
      if (performance.now() >= renewAt) {
        await renew().catch((error) => host.warn(`The lock was not renewed: ${messageOf(error)}`));
      }
      return isHeld ? job.reasonToEnd?.() : "interrupted";
    },
  });
}

/** A `Lease` does the renewing. The command gets the fencing token, and nothing here waits for the database. */
function superviseUnderLease<Reason extends string>(
  workspace: Workspace,
  lock: RunLock,
  job: Omit<Supervision<Reason>, "onStart">,
): Promise<Exit<Reason>> {
  const { host, store } = workspace;
  let asked: Promise<Reason | undefined> | undefined;
  return supervise<Reason>(host, {
    ...job,
    env: { ...job.env, DEV_NEXUS_RUN_FENCE: String(lock.runSeq) },
    async onStart(agent) {
      Object.assign(lock, { agent, deadline: job.timeoutMs ? later(host.now(), job.timeoutMs) : null });
      keepLooseEnd(workspace, { lock });
      if (host.signal.aborted || !await recordAgent(store, lock)) {
        throw new Error(`The run ${lock.runId} was stopped before its command started.`);
      }
      showLock(workspace, lock);
    },
    async reasonToEnd() {
      asked ??= job.reasonToEnd?.();
      if (!asked || !await settlesWithin(asked, 50)) return;
      return await asked.finally(() => asked = undefined);
    },
  });
}

/** Why a command counts as failed, as the end of a sentence, or null if it does not. */
export function failureOf(
  { code, signal, endedFor }: Exit<string>,
  { timeoutMs, idleTimeoutMs }: Pick<Supervision<string>, "timeoutMs" | "idleTimeoutMs">,
): { reason: string; text: string } | null {
  if (endedFor === "timeout") return { reason: endedFor, text: `timed out after ${formatDuration(timeoutMs!)}` };
  if (endedFor === "idle_timeout") {
    return { reason: endedFor, text: `was ended after ${formatDuration(idleTimeoutMs!)} of silence` };
  }
  if (code === 0) return null;
  return { reason: "exit_code", text: signal ? `was killed by ${signal}` : `exited with code ${code}` };
}
