import type { Workspace } from "../project/workspace.ts";
import { mutexes } from "../store/mutexes.ts";
import { NexusError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { later, sleep } from "../system/time.ts";
import { isAllLocal } from "./item-address.ts";

/** How long the others wait for a process that died during its turn. */
const LEASE_MS = 20_000;
const LONGEST_WAIT_MS = 300_000;
const POLL_MS = 50;

/**
 * Lets one caller at a time do `work` on `subject`, on all machines that share the store. It stands in for the
 * transaction that `atomically` cannot open around requests to a service, and does nothing where there is one.
 */
export async function withMutex<T>(workspace: Workspace, subject: string, work: () => Promise<T>): Promise<T> {
  if (isAllLocal(workspace.project)) return work();
  const { host, store } = workspace;
  const token = crypto.randomUUID();
  const take = () =>
    store.transaction(async (store) => {
      const held = await mutexes.get(store, subject);
      if (held && held.token !== token && held.expiresAt > timestamp(host)) return false;
      await mutexes.put(store, subject, { token, expiresAt: later(host.now(), LEASE_MS) });
      return true;
    });

  for (const giveUpAt = performance.now() + LONGEST_WAIT_MS; !await take(); await sleep(POLL_MS)) {
    if (performance.now() < giveUpAt) continue;
    throw new NexusError("tracker_unavailable", `Another process is still changing ${subject}.`, "Try again later.");
  }
  // A renewal that fails is made up for by the next.
  const renewal = setInterval(() => take().catch(() => {}), LEASE_MS / 4);
  try {
    return await work();
  } finally {
    clearInterval(renewal);
    await store.transaction(async (store) => {
      if ((await mutexes.get(store, subject))?.token === token) await mutexes.delete(store, subject);
    });
  }
}
