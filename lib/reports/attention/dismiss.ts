import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { dismissUnlandedWork } from "../../backlog/unlanded/unlanded.ts";
import type { Workspace } from "../../project/workspace.ts";
import { dismissals } from "../../store/attention/dismissals.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { quoted } from "../../system/text/text.ts";
import type { AttentionEntry } from "./entry.ts";
import { factsOf, readAllEntries, readAttention } from "./list.ts";

/** Names this checkout among those that share a store. */
export function checkoutOf({ host, project, store }: Workspace): string {
  return leasesOf(store).spanHosts ? `${host.hostname()}:${project.root}` : "";
}

/** Takes the entry with this id, or every entry of this kind, off the list. `attention` is what is left. */
export async function dismiss(
  workspace: Workspace,
  idOrKind: string,
): Promise<{ dismissed: AttentionEntry[]; attention: AttentionEntry[] }> {
  const runId = enclosingRunId(workspace);
  if (runId) {
    const message = `This is inside the run ${runId}, and an agent may not dismiss what needs a person.`;
    throw new NexusError("inside_run", message, "Remove the cause, or leave the entry to a person.");
  }
  const all = await readAllEntries(factsOf(workspace));
  const dismissed = all.filter(({ id, kind }) => id === idOrKind || kind === idOrKind);
  if (dismissed.length === 0) {
    const hint = "Its cause may have gone. See the list with: dev-nexus status";
    throw new NexusError("unknown_entry", `The attention list has no entry ${quoted(idOrKind)}.`, hint);
  }
  // Unlanded work has a dismissal of its own, which also frees the items that wait for it.
  for (const { kind, componentId, workItemId } of dismissed) {
    if (kind === "unlanded_work") await dismissUnlandedWork(workspace, { componentId: componentId!, id: workItemId! });
  }
  const [at, checkout] = [timestamp(workspace.host), checkoutOf(workspace)];
  await workspace.store.transaction(async (store) => {
    for (const { id, kind } of dismissed) {
      if (kind !== "unlanded_work") await dismissals.put(store, id, { id, at, checkout });
    }
  });
  return { dismissed, attention: await readAttention(factsOf(workspace)) };
}

/** Whether a cause that is missing from `entries` is known to have gone. */
export function isComplete(entries: AttentionEntry[]): boolean {
  return entries.every(({ kind }) => kind !== "unreadable");
}

/**
 * Forgets the dismissals of causes that have gone. Some causes, such as a failed preflight, leave no record by which a
 * second time could be told from the first. `all` is the whole list, as it was at `readAt`.
 */
export async function forgetOldDismissals(workspace: Workspace, all: AttentionEntry[], readAt: string): Promise<void> {
  if (!isComplete(all)) return;
  const present = new Set(all.map(({ id }) => id));
  for (const { id, at, checkout } of await dismissals.list(workspace.store)) {
    if (!present.has(id) && at <= readAt && checkout === checkoutOf(workspace)) {
      await dismissals.delete(workspace.store, id);
    }
  }
}
