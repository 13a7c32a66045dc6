import { leaseMsOf } from "../project/database.ts";
import type { Workspace } from "../project/workspace.ts";
import { replaceRunLock, type RunLock } from "../store/run-locks.ts";
import { around } from "../store/store.ts";
import { messageOf, NexusError } from "../system/errors.ts";
import { endProcessTree, TERM_GRACE_MS } from "../system/process-tree.ts";
import { later, sleep } from "../system/time.ts";
import { showLock } from "./lock-status.ts";

export const LEASE_LOST = "its host could not renew its lease";

/** Two clocks, since one stands still while the machine sleeps and the other can be set back. */
const readClocks = () => [performance.now(), Date.now()];

/**
 * Keeps a launcher's lock alive on a database server. Once two thirds of the lease have passed without a renewal, it
 * ends the agent, which is then gone before any other host can take its items.
 */
export class Lease {
  /** The workspace for the run's work: it waits out an outage while the lease lasts, and aborts when it is lost. */
  readonly workspace: Workspace;
  readonly #ms: number;
  readonly #lost = new AbortController();
  readonly #released = new AbortController();
  readonly #keeping: Promise<unknown>;
  #renewedAt = readClocks();

  constructor(private plain: Workspace, private lock: RunLock) {
    const { host, project, store } = plain;
    this.#ms = leaseMsOf(project);
    // The lease began a moment ago, by the database's clock.
    const age = Math.max(0, host.now().getTime() - Date.parse(lock.acquiredAt));
    this.#renewedAt = this.#renewedAt.map((time) => time - age);
    const signal = AbortSignal.any([host.signal, this.#lost.signal]);
    this.workspace = { ...plain, host: { ...host, signal }, store: around(store, (work) => patiently(work, signal)) };
    this.#keeping = Promise.all([this.#renewAgainAndAgain(), this.#watch()]);
  }

  get isLost(): boolean {
    if (this.#msLeft() <= 0) this.#lost.abort();
    return this.#lost.signal.aborted;
  }

  #msLeft(): number {
    return this.#ms * 2 / 3 - Math.max(...readClocks().map((time, index) => time - this.#renewedAt[index]));
  }

  async #renewAgainAndAgain(): Promise<void> {
    const { plain: { host, store }, lock } = this;
    const over = AbortSignal.any([this.#released.signal, this.#lost.signal]);
    let isFailing = false;
    while (await sleep(this.#ms / (isFailing ? 30 : 6), over), !over.aborted && !this.isLost) {
      const sentAt = readClocks();
      try {
        const expiresAt = later(host.now(), this.#ms);
        if (!await replaceRunLock(store, { ...lock, expiresAt }, this.#ms / 4)) return this.#lost.abort();
        [this.#renewedAt, lock.expiresAt, isFailing] = [sentAt, expiresAt, false];
        if (!over.aborted) showLock(this.plain, lock);
      } catch (error) {
        if (!isFailing) host.warn(`The lease of the run ${lock.runId} was not renewed: ${messageOf(error)}`);
        isFailing = true;
      }
    }
  }

  /** Apart from the renewals, one of which may hang. */
  async #watch(): Promise<void> {
    const over = AbortSignal.any([this.#released.signal, this.#lost.signal]);
    while (!over.aborted && !this.isLost) await sleep(Math.max(0, Math.min(this.#msLeft(), 1000)), over);
    if (this.#released.signal.aborted || !this.lock.agent) return;
    await endProcessTree(this.plain.host, this.lock.agent, { graceMs: Math.min(TERM_GRACE_MS, this.#ms / 6) });
  }

  async release(): Promise<void> {
    this.#released.abort();
    await this.#keeping;
  }
}

const RETRY_MS = 250;

/** Repeats `work` for as long as it fails without having reached the database, or until `signal` aborts. */
async function patiently<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (;; await sleep(RETRY_MS, signal)) {
    try {
      return await work();
    } catch (error) {
      if (signal.aborted || !(error instanceof NexusError && error.code === "store_unreachable")) throw error;
    }
  }
}
