import type { ItemRef, ItemStatus } from "../records.ts";
import type { Store } from "../store.ts";

/** The status that an item of a remote tracker had until the time `at`. */
export interface RemoteStatusChange extends ItemRef {
  at: string;
  former: ItemStatus;
}

/** Of two changes of one item at the same time, the first is kept. */
export async function addRemoteStatusChange(store: Store, change: RemoteStatusChange): Promise<void> {
  await store.run(
    "INSERT INTO remote_status_changes (project, changed_at, component, id, former) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
    ...[store.project, change.at, change.componentId, change.id, change.former],
  );
}

/** Oldest first. */
export function remoteStatusChangesSince(
  store: Store,
  componentId: string,
  time: string,
): Promise<RemoteStatusChange[]> {
  const sql = `SELECT component AS "componentId", id, changed_at AS at, former FROM remote_status_changes
    WHERE project = ? AND changed_at >= ? AND component = ? ORDER BY changed_at`;
  return store.all(sql, store.project, time, componentId);
}

export async function deleteRemoteStatusChangesBefore(store: Store, time: string): Promise<void> {
  await store.run("DELETE FROM remote_status_changes WHERE project = ? AND changed_at < ?", store.project, time);
}
