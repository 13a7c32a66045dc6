import { resolve } from "node:path";
import { componentOf } from "../../project/project.ts";
import { inTransaction, legacyFilesOf, type Workspace } from "../../project/workspace.ts";
import { parseItemFile } from "../../store/items/file.ts";
import { importItems, type ImportReport } from "../../store/items/import.ts";
import { localNumber } from "../../store/items/local-records.ts";
import { markImported } from "../../store/legacy/import.ts";
import { type Comment, formatRef, type ItemRef, parseRef, type TrackedItem } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { realPath } from "../../system/files/paths.ts";
import { timestamp } from "../../system/host.ts";
import { localComponentIds } from "../../trackers/local.ts";
import { trackerOf } from "../../trackers/providers.ts";
import { refuseBadBlockers } from "../blockers.ts";
import { returnLapsedClaims } from "../claims/snapshot.ts";
import { findAcross } from "../item-address.ts";
import { listWorkItems } from "../work-items.ts";

/** DevNexus 0.1's item file. */
export interface ItemExport {
  version: 1;
  nextNumber: number;
  nextCommentNumber: number;
  updatedAt: string;
  items: TrackedItem[];
  comments: Record<string, Comment[]>;
}

export async function exportWorkItems(workspace: Workspace, componentId?: string): Promise<ItemExport> {
  const tracker = await trackerOf(workspace, componentOf(workspace.project, componentId));
  const { workItems } = await listWorkItems(workspace, { componentId });
  const comments: [string, Comment[]][] = [];
  for (const { id } of workItems) {
    const its = await tracker.comments(id);
    if (its.length > 0) comments.push([id, its]);
  }
  const after = (records: { id: string }[]) => records.reduce((most, { id }) => Math.max(most, localNumber(id)), 0) + 1;
  return {
    version: 1,
    nextNumber: after(workItems),
    nextCommentNumber: after(comments.flatMap(([, its]) => its)),
    updatedAt: timestamp(workspace.host),
    items: workItems.map(({ claim: _, ...item }) => item),
    comments: Object.fromEntries(comments),
  };
}

/** Merges the items in `text`, which was read from `source`, into a local tracker: all of them or none. */
export async function importWorkItems(
  workspace: Workspace,
  { text, source, componentId }: { text: string; source: string; componentId?: string },
): Promise<ImportReport> {
  const { host, project } = workspace;
  const { id, workTracking } = componentOf(project, componentId);
  if (workTracking?.provider !== "local") {
    const hint = "Import into a component whose tracker is local.";
    throw new NexusError("unsupported", `The component ${id} has no local tracker to import into.`, hint);
  }
  const legacy = legacyFilesOf(project).itemFiles.find(({ path }) =>
    realPath(resolve(project.root, path)) === realPath(source)
  );
  const file = await parseItemFile(text, source, { limited: !legacy }).catch((error) => {
    // A table or a list in prose is not faulty JSON, so it gets another hint.
    if (error?.code !== "invalid_json" || /^\s*[[{/`]/.test(text)) throw error;
    throw new NexusError(
      error.code,
      error.message,
      'Items are read only from JSON, such as one {"title": "…"} on each line.',
    );
  });
  if (file.unknownKeys.length > 0) {
    host.warn(`${source}: left out keys that no item has: ${file.unknownKeys.join(", ")}`);
  }

  // This may wait for a mutex, which must not happen while the write lock is held.
  await returnLapsedClaims(workspace, id);
  return withRemoteItems(workspace, async (workspace, find) => {
    const { report, written } = await importItems(workspace.store, id, file, timestamp(host));
    await refuseBadBlockers(workspace, id, written.filter(({ blockedBy }) => blockedBy.length > 0), find);
    if (legacy) await markImported(workspace.store, project.root, legacy.path, text);
    return report;
  });
}

/**
 * Runs `work` in a transaction, with a `find` that sends no request. If `work` asks for a service's item that has not
 * been read yet, the transaction is rolled back, the item and its blockers are read, and `work` runs again.
 */
async function withRemoteItems<T>(
  workspace: Workspace,
  work: (workspace: Workspace, find: typeof findAcross) => Promise<T>,
): Promise<T> {
  const localIds = localComponentIds(workspace.project);
  const isLocal = ({ componentId }: ItemRef) => localIds.includes(componentId);
  const asked = new Set<string>();
  const remote = new Map<string, TrackedItem>();
  const unreadOf = (refs: ItemRef[]) => refs.filter((ref) => !isLocal(ref) && !asked.has(formatRef(ref)));
  let unread: ItemRef[] = [];
  const find: typeof findAcross = async (workspace, refs) => {
    unread = unreadOf(refs);
    if (unread.length > 0) throw new Error("The transaction needs items that have not been read.");
    return new Map([...remote, ...await findAcross(workspace, refs.filter(isLocal))]);
  };
  while (true) {
    try {
      return await inTransaction(workspace, (workspace) => work(workspace, find));
    } catch (error) {
      if (unread.length === 0) throw error;
    }
    while (unread.length > 0) {
      const found = [...await findAcross(workspace, unread)];
      for (const ref of unread) asked.add(formatRef(ref));
      for (const [key, item] of found) remote.set(key, item);
      unread = unreadOf(
        found.flatMap(([key, { blockedBy }]) => blockedBy.map((text) => parseRef(text, parseRef(key, "").componentId))),
      );
    }
  }
}
