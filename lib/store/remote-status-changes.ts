import { collection } from "./collection.ts";
import type { ItemRef, ItemStatus } from "./records.ts";
import type { Store } from "./store.ts";

/** The status that an item of a tracker's service had until the time `at`. */
export interface RemoteStatusChange extends ItemRef {
  at: string;
  former: ItemStatus;
}

const changes = collection<RemoteStatusChange>("status-change:");

/** Of two changes of one item at the same time, the first is kept. */
export async function addRemoteStatusChange(store: Store, change: RemoteStatusChange): Promise<void> {
  const key = `${change.at}:${change.componentId}:${change.id}`;
  if (!await changes.get(store, key)) await changes.put(store, key, change);
}

/** Oldest first. */
export async function remoteStatusChangesSince(
  store: Store,
  componentId: string,
  time: string,
): Promise<RemoteStatusChange[]> {
  return (await changes.list(store)).filter((change) => change.componentId === componentId && change.at >= time);
}

export function deleteRemoteStatusChangesBefore(store: Store, time: string): Promise<void> {
  return changes.deleteBefore(store, time);
}
