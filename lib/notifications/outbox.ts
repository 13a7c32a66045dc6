import type { Workspace } from "../project/workspace.ts";
import { checkoutOf, isComplete } from "../reports/attention/dismiss.ts";
import type { AttentionEntry } from "../reports/attention/entry.ts";
import { deliveries, type Delivery } from "../store/attention/notifications.ts";
import type { Store } from "../store/store.ts";
import { timestamp } from "../system/host.ts";
import { later } from "../system/time.ts";
import { ENTRIES_IN_A_MESSAGE, type Message, type News } from "./message.ts";
import { SEND_TIMEOUT_MS } from "./send.ts";
import type { Target } from "./targets.ts";

// The store says what each target has been told, so that restarts and other hosts tell it nothing twice.

const HELD_MS = 2 * SEND_TIMEOUT_MS;
const SUMMARY_KEPT_MS = 3 * 86_400_000;

const keyOf = ({ target, id }: Delivery): string => `${target}:${id}`;

export interface Claimed {
  message: Message;
  held: Delivery[];
}

function messageFrom({ host, project: { id, name } }: Workspace, news: News): Message {
  return { ...news, project: { id, name }, host: host.hostname(), createdAt: timestamp(host) };
}

function newDelivery(workspace: Workspace, { key }: Target, id: string): Delivery {
  const createdAt = timestamp(workspace.host);
  return { target: key, id, checkout: checkoutOf(workspace), createdAt, heldUntil: null, sentAt: null };
}

export function queueSummary(workspace: Workspace, targets: Target[], news: News): Promise<void> {
  const message = messageFrom(workspace, news);
  const id = `summary-${message.createdAt}-${crypto.randomUUID()}`;
  return workspace.store.transaction(async (store) => {
    for (const target of targets) {
      const delivery = { ...newDelivery(workspace, target, id), message };
      await deliveries.put(store, keyOf(delivery), delivery);
    }
  });
}

/** Takes the next message for the target: entries that it has not been told, and after those the oldest summary. */
export async function claimNext(
  workspace: Workspace,
  target: Target,
  entries: AttentionEntry[],
): Promise<Claimed | undefined> {
  async function findNext(store: Store): Promise<Claimed | undefined> {
    const now = timestamp(workspace.host);
    const isFree = ({ sentAt, heldUntil }: Delivery) => !sentAt && (heldUntil ?? "") <= now;
    const known = await deliveries.list(store, `${target.key}:`);
    const taken = new Set(known.filter((each) => !isFree(each)).map(({ id }) => id));
    const attention = entries.filter(({ id }) => !taken.has(id)).slice(0, ENTRIES_IN_A_MESSAGE);
    if (attention.length > 0) {
      const held = attention.map(({ id }) => newDelivery(workspace, target, id));
      return { message: messageFrom(workspace, { event: "attention", attention }), held };
    }
    const summary = known.find((each) => each.message && isFree(each));
    return summary && { message: summary.message as Message, held: [summary] };
  }

  // There is mostly nothing to send, and a transaction would make every other writer wait.
  if (!await findNext(workspace.store)) return;
  return workspace.store.transaction(async (store) => {
    const next = await findNext(store);
    const heldUntil = later(workspace.host.now(), HELD_MS);
    for (const delivery of next?.held ?? []) await deliveries.put(store, keyOf(delivery), { ...delivery, heldUntil });
    return next;
  });
}

/** Records that the message was sent, or frees it for another try. */
export function recordDelivery({ host, store }: Workspace, { held }: Claimed, wasSent: boolean): Promise<void> {
  return store.transaction(async (store) => {
    for (const delivery of held) {
      // A summary is kept until it is sent, and an entry from then on.
      const isKept = delivery.message ? !wasSent : wasSent;
      const updated = { ...delivery, heldUntil: null, sentAt: wasSent ? timestamp(host) : null };
      await (isKept ? deliveries.put(store, keyOf(delivery), updated) : deliveries.delete(store, keyOf(delivery)));
    }
  });
}

/**
 * Forgets old summaries, and the entries whose cause has gone, which are news if it happens anew. `all` is the whole
 * list at `readAt`. Another checkout may see causes that this one cannot, so its records stay.
 */
export async function forgetOldDeliveries(workspace: Workspace, all: AttentionEntry[], readAt: string): Promise<void> {
  const present = new Set(all.map(({ id }) => id));
  const [canTell, here] = [isComplete(all), checkoutOf(workspace)];
  for (const delivery of await deliveries.list(workspace.store)) {
    const { id, message, checkout, createdAt } = delivery;
    const isOld = message
      ? later(createdAt, SUMMARY_KEPT_MS) < readAt
      : canTell && checkout === here && createdAt <= readAt && !present.has(id);
    if (isOld) await deliveries.delete(workspace.store, keyOf(delivery));
  }
}
