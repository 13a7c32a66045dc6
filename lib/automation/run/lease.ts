import { leaseMsOf } from "../../project/database.ts";
import { secretsOf } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { around } from "../../store/store.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { type Exit, supervise, type Supervision } from "../../system/processes/supervise.ts";
import { endProcessTree, type ProcessTree, TERM_GRACE_MS } from "../../system/processes/tree.ts";
import { Redaction } from "../../system/text/redaction.ts";
import { finishesWithin, later, msBetween, sleep } from "../../system/time.ts";
import { writeLockFile } from "../gate/lock-status.ts";
import { savePending } from "./pending.ts";

/** How long a lock lasts without a renewal, and whether other hosts then take over its work. */
export function leaseTermsOf({ project, store }: Workspace, kind: RunLock["kind"]): { ms: number; canLapse: boolean } {
  const canLapse = kind === "launched" && leasesOf(store).spanHosts;
  return { ms: canLapse ? leaseMsOf(project) : project.automation.lock.staleAfterMs, canLapse };
}

/** Two clocks are read, since one stands still while the machine sleeps and the other can be set back. */
const readClocks = (): number[] => [performance.now(), Date.now()];

/**
 * Renews a run's lock for as long as this process works for the run. A lease that can lapse counts as lost after two
 * thirds of its term, so that the agent has ended before any other host can take its items.
 */
export class Lease {
  /** The workspace for the run's work. It waits out a database outage, and its signal aborts when the lease is lost. */
  readonly workspace: Workspace;
  readonly canLapse: boolean;
  readonly #ms: number;
  readonly #lost = new AbortController();
  readonly #released = new AbortController();
  readonly #over = AbortSignal.any([this.#released.signal, this.#lost.signal]);
  readonly #background: Promise<unknown>;
  #renewedAt: number[];

  constructor(private readonly original: Workspace, public lock: RunLock) {
    const { host, store } = original;
    const terms = leaseTermsOf(original, lock.kind);
    this.#ms = terms.ms;
    this.canLapse = terms.canLapse;
    const age = Math.max(0, this.#ms - msBetween(host.now(), lock.expiresAt));
    this.#renewedAt = readClocks().map((time) => time - age);
    const signal = AbortSignal.any([host.signal, this.#lost.signal]);
    const retrying = this.canLapse ? around(store, (work) => retryWhileUnreachable(work, signal)) : store;
    this.workspace = { ...original, host: { ...host, signal }, store: retrying };
    this.#background = Promise.all([this.#keepRenewing(age), this.canLapse && this.#endAgentWhenLost()]);
  }

  get isLost(): boolean {
    if (this.canLapse && this.#msLeft() <= 0) this.#lost.abort();
    return this.#lost.signal.aborted;
  }

  async release(): Promise<void> {
    this.#released.abort();
    await this.#background;
  }

  /** Runs a command for the run. It is recorded in the lock, so that it can be found and ended after a crash. */
  async supervise<Reason extends string = never>(job: Omit<Supervision<Reason>, "onStart">): Promise<Exit<Reason>> {
    let pendingReason: Promise<Reason | undefined> | undefined;
    return await superviseRedacted<Reason>(this.workspace, {
      ...job,
      env: this.canLapse ? { ...job.env, DEV_NEXUS_RUN_FENCE: String(this.lock.runSeq) } : job.env,
      onStart: (agent) => this.#recordAgent(agent, job.timeoutMs),
      // `reasonToEnd` may wait for the database, which must not delay the command's timeout.
      async reasonToEnd() {
        pendingReason ??= job.reasonToEnd?.();
        if (pendingReason && await finishesWithin(pendingReason, 50)) {
          return await pendingReason.finally(() => pendingReason = undefined);
        }
      },
    });
  }

  /** Lets other runs have what is left of this run's dollars. Its usage must be stored first. */
  async giveBackShare(): Promise<void> {
    const { store } = this.workspace;
    this.lock = { ...this.lock, ceilingUsd: undefined };
    await leasesOf(store).recordAgent(store, this.lock);
  }

  async #recordAgent(agent: ProcessTree, timeoutMs: number | null | undefined): Promise<void> {
    const { host, store } = this.workspace;
    this.lock = { ...this.lock, agent, deadline: timeoutMs ? later(host.now(), timeoutMs) : null };
    if (this.canLapse) savePending(this.workspace, { lock: this.lock });
    if (this.isLost || !await leasesOf(store).recordAgent(store, this.lock)) {
      throw new Error(`The run ${this.lock.runId} was stopped before its command started.`);
    }
    writeLockFile(this.workspace, this.lock);
  }

  #msLeft(): number {
    return this.#ms * 2 / 3 - Math.max(...readClocks().map((time, index) => time - this.#renewedAt[index]));
  }

  async #keepRenewing(age: number): Promise<void> {
    const { host, store } = this.original;
    let isFailing = false;
    await sleep(Math.max(0, this.#ms / 6 - age), this.#over);
    while (!this.#over.aborted && !this.isLost) {
      const sentAt = readClocks();
      const expiresAt = later(host.now(), this.#ms);
      try {
        if (!await leasesOf(store).renew(store, { ...this.lock, expiresAt }, this.#ms / 4)) return this.#lost.abort();
        this.lock = { ...this.lock, expiresAt };
        this.#renewedAt = sentAt;
        isFailing = false;
        if (!this.#over.aborted) writeLockFile(this.original, this.lock);
      } catch (error) {
        if (!isFailing) host.warn(`The lease of the run ${this.lock.runId} was not renewed: ${messageOf(error)}`);
        isFailing = true;
      }
      await sleep(this.#ms / (isFailing ? 30 : 6), this.#over);
    }
  }

  /** This runs separately from the renewals, since a renewal may hang. */
  async #endAgentWhenLost(): Promise<void> {
    while (!this.#over.aborted && !this.isLost) await sleep(Math.max(0, Math.min(this.#msLeft(), 1000)), this.#over);
    if (this.#released.signal.aborted || !this.lock.agent) return;
    await endProcessTree(this.original.host, this.lock.agent, { graceMs: Math.min(TERM_GRACE_MS, this.#ms / 6) });
  }
}

/** Runs a command to its end, and masks the secrets in its output. */
export async function superviseRedacted<Reason extends string>(
  workspace: Workspace,
  job: Supervision<Reason>,
): Promise<Exit<Reason>> {
  const secrets = secretsOf(workspace, job.env);
  if (secrets.length === 0) return await supervise(workspace.host, job);
  const redacted = (stream: "stdout" | "stderr") => new Redaction(secrets, (bytes) => job.onOutput(bytes, stream));
  const streams = { stdout: redacted("stdout"), stderr: redacted("stderr") };
  try {
    return await supervise(workspace.host, { ...job, onOutput: (bytes, stream) => streams[stream].write(bytes) });
  } finally {
    for (const stream of Object.values(streams)) stream.end();
  }
}

const RETRY_MS = 250;

/** Repeats `work` for as long as it fails without having reached the database, or until `signal` aborts. */
async function retryWhileUnreachable<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;; await sleep(RETRY_MS, signal)) {
    try {
      return await work();
    } catch (error) {
      if (signal.aborted || !(error instanceof NexusError && error.code === "store_unreachable")) throw error;
    }
  }
}
