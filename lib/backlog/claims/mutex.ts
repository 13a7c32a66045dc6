import type { Workspace } from "../../project/workspace.ts";
import { mutexes } from "../../store/services/mutexes.ts";
import type { Store } from "../../store/store.ts";
import { NexusError, throwIfStopped } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { later, sleep } from "../../system/time.ts";
import { withWriteGuard } from "../../trackers/write-guard.ts";
import { isAllLocal } from "../item-address.ts";

/** How long others wait for a holder that has died or frozen. */
const LEASE_MS = 20_000;
const LONGEST_WAIT_MS = 300_000;
const POLL_MS = 50;

/**
 * Lets one caller at a time do `work` on `subject`, on all machines that share the store. It replaces the transaction
 * that `atomically` cannot keep open across requests to a service, and is not needed if every tracker is local.
 * Once another process has taken the mutex over, each write of `work` to a tracker is refused.
 */
export async function withMutex<T>(workspace: Workspace, subject: string, work: () => Promise<T>): Promise<T> {
  if (isAllLocal(workspace.project)) return work();
  const { host, store } = workspace;
  const token = crypto.randomUUID();
  const extend = (store: Store) => mutexes.put(store, subject, { token, expiresAt: later(host.now(), LEASE_MS) });
  const isOurs = async (store: Store) => (await mutexes.get(store, subject))?.token === token;
  const take = () =>
    store.transaction(async (store) => {
      const held = await mutexes.get(store, subject);
      const isFree = !held || held.expiresAt <= timestamp(host);
      if (isFree) await extend(store);
      return isFree;
    });
  const renew = (within = store) =>
    within.transaction(async (store) => {
      if (await isOurs(store)) return extend(store);
      const message = `Another process took over ${subject} while this one was stalled.`;
      throw new NexusError("tracker_unavailable", message, "The change may be partly made. Check it, and try again.");
    });

  for (const giveUpAt = performance.now() + LONGEST_WAIT_MS; !await take(); await sleep(POLL_MS)) {
    throwIfStopped(host.signal, `It was waiting for another process to finish with ${subject}. Start it again.`);
    if (performance.now() < giveUpAt) continue;
    throw new NexusError("tracker_unavailable", `Another process is still changing ${subject}.`, "Try again later.");
  }
  // A failure here can be ignored, since the mutex is renewed again before each write.
  const renewal = setInterval(() => renew().catch(() => {}), LEASE_MS / 4);
  try {
    return await withWriteGuard(renew, work);
  } finally {
    clearInterval(renewal);
    await store.transaction(async (store) => {
      if (await isOurs(store)) await mutexes.delete(store, subject);
    });
  }
}
