import type { Workspace } from "../../project/workspace.ts";
import type { ItemStatus, TrackedItem } from "../../store/records.ts";
import {
  addRemoteStatusChange,
  deleteRemoteStatusChangesBefore,
  remoteStatusChangesSince,
} from "../../store/services/status-changes.ts";
import { timestamp } from "../../system/host.ts";
import { later } from "../../system/time.ts";

/** Longer than any run. */
const KEPT_MS = 30 * 24 * 3_600_000;

/** The statuses that items had before DevNexus changed them. A service's "updated" time moves with every comment. */
export function statusJournal({ host, store }: Workspace, componentId: string) {
  return {
    record: (id: string, former: ItemStatus, at = timestamp(host)): Promise<void> =>
      store.transaction(async (store) => {
        await addRemoteStatusChange(store, { componentId, id, at, former });
        await deleteRemoteStatusChangesBefore(store, later(at, -KEPT_MS));
      }),

    /** For each item changed since `time`, the status that it had then, by id. */
    async statusesAt(time: string): Promise<Map<string, ItemStatus>> {
      const changes = await remoteStatusChangesSince(store, componentId, time);
      return new Map(changes.reverse().map(({ id, former }) => [id, former]));
    },
  };
}

/** Records the offered items' statuses at a run's start, so that a label set on the service counts as a change. */
export async function noteOfferedStatuses(
  workspace: Workspace,
  items: (TrackedItem & { componentId: string })[],
  startedAt: string,
): Promise<void> {
  for (const { componentId, id, status, provider } of items) {
    if (provider !== "local") await statusJournal(workspace, componentId).record(id, status, startedAt);
  }
}
