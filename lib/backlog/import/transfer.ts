import { resolve } from "node:path";
import { componentOf } from "../../project/project.ts";
import { inTransaction, legacyFilesOf, type Workspace } from "../../project/workspace.ts";
import { importItems, type ImportReport } from "../../store/items/import.ts";
import { localNumber } from "../../store/items/local-records.ts";
import { markImported } from "../../store/legacy/import.ts";
import { type Comment, formatRef, isClosed, type ItemRef, parseRef, type TrackedItem } from "../../store/records.ts";
import { openEmpty } from "../../store/sqlite/driver.ts";
import { hasRecords } from "../../store/store.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { realPath } from "../../system/files/paths.ts";
import { timestamp } from "../../system/host.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { localComponentIds } from "../../trackers/local.ts";
import { trackerOf } from "../../trackers/providers.ts";
import { refuseBadBlockers } from "../blockers.ts";
import { returnLapsedClaims } from "../claims/snapshot.ts";
import { selectorMisses } from "../eligibility.ts";
import { findAcross } from "../item-address.ts";
import { listWorkItems } from "../work-items.ts";
import { readContent } from "./formats.ts";
import { mergeBacklog, type MergedBacklog, type MergeOptions } from "./merge.ts";
import { type Finding, Findings, type Format, type Reading, type State } from "./source.ts";
import { refuseOversized } from "./three-way.ts";
import { plainWord, statusMeaning } from "./vocabulary.ts";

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

export interface ImportRequest extends MergeOptions {
  /** Undefined if `source` is a folder. */
  text?: string;
  source: string;
  componentId?: string;
  format?: Format;
  /** What the file's own statuses mean, each as `WORD=MEANING`. */
  mapStatus?: string[];
  dryRun?: boolean;
}

export interface ImportResult extends ImportReport {
  format: Format;
  dryRun: boolean;
  /** How many of the file's items are now open here, and how many closed. */
  open: number;
  closed: number;
  leftOut: Finding[];
  /** What was assumed, or kept as it is. */
  notes: Finding[];
  /** The open items that the selector does not match, and how to change that. */
  notSelected: { count: number; remedy: string } | null;
  /** In a dry run, the items that would be added or changed. */
  items?: TrackedItem[];
}

/** Merges a backlog into a local tracker: all of it or none. */
export async function importWorkItems(workspace: Workspace, request: ImportRequest): Promise<ImportResult> {
  const { text, source, status, dryRun = false } = request;
  const { host, project } = workspace;
  const { id, workTracking } = componentOf(project, request.componentId);
  if (workTracking?.provider !== "local") {
    const hint = "Import into a component whose tracker is local.";
    throw new NexusError("unsupported", `The component ${id} has no local tracker to import into.`, hint);
  }
  const legacy = legacyFilesOf(project).itemFiles.find(({ path }) =>
    realPath(resolve(project.root, path)) === realPath(source)
  );
  const statusWords = new Map(request.mapStatus?.map(parseStatusWord));
  const reading: Reading = { source, now: host.now(), statusWords, leftOut: new Findings(), notes: new Findings() };
  const content = await readContent(text, reading, { format: request.format, limited: !legacy });
  if (content.format !== "devnexus") refuseOversized(content, source);
  else if (content.unknownKeys.length > 0) {
    host.warn(`${source}: left out keys that no item has: ${content.unknownKeys.join(", ")}`);
    for (const key of content.unknownKeys) reading.leftOut.add("Fields", key);
  }

  async function merge(workspace: Workspace, find: typeof findAcross): Promise<MergedBacklog> {
    const merged = content.format === "devnexus"
      ? await importItems(workspace.store, id, content, timestamp(host), status)
      : await mergeBacklog(workspace, id, content, reading, request);
    await refuseBadBlockers(workspace, id, merged.written.filter(({ blockedBy }) => blockedBy.length > 0), find);
    if (legacy) await markImported(workspace.store, project.root, legacy.path, text!);
    return merged;
  }
  // This may wait for a mutex, which must not happen while the write lock is held.
  if (!dryRun) await returnLapsedClaims(workspace, id);
  const { report, written, items, heldBack } = await (dryRun ? rehearse : withRemoteItems)(workspace, merge);
  const open = items.filter((item) => !isClosed(item.status));
  const wanted = open.filter((item) => !heldBack?.has(item.id));
  return {
    ...report,
    format: content.format,
    dryRun,
    open: open.length,
    closed: items.length - open.length,
    leftOut: reading.leftOut.list(),
    notes: reading.notes.list(),
    notSelected: explainNotSelected(workspace, id, wanted, content.format !== "devnexus" && !status),
    ...dryRun && { items: written },
  };
}

function parseStatusWord(pair: string): [string, State] {
  const [, word = "", given = ""] = pair.match(/^(.+)=(.+)$/) ?? [];
  const meaning = statusMeaning(given);
  if (meaning) return [plainWord(word), meaning === "done" || meaning === "wont_do" ? meaning : "open"];
  throw usageError(`--map-status cannot read "${pair}".`, "Write WORD=open, WORD=done or WORD=wont_do.");
}

/** `canRepeat` says that importing again with a status would do, which adds duplicates for our own items without ids. */
function explainNotSelected(
  { host, project }: Workspace,
  componentId: string,
  open: TrackedItem[],
  canRepeat: boolean,
): ImportResult["notSelected"] {
  const { selector } = project.automation;
  const missed = open.filter(({ status }) => status === "todo" || selector.statuses.includes(status))
    .map((item) => ({ id: item.id, misses: selectorMisses(selector, item) })).filter(({ misses }) => misses.length > 0);
  if (missed.length === 0) return null;
  const lacks = (code: string) => missed.some(({ misses }) => misses.some((miss) => miss.code === code));
  const status = lacks("status") ? ["--status", selector.statuses[0]] : [];
  const others = [
    ...lacks("label") ? selector.labels.flatMap((label) => ["--add-label", label]) : [],
    ...lacks("assignee") ? selector.assignees.flatMap((name) => ["--assignee", name]) : [],
  ];
  const { id } = missed[0];
  const address = componentId === project.primary.id ? id : formatRef({ componentId, id });
  const update = shellLine(["dev-nexus", "work-item", "update", address, ...status, ...others], host.platform);
  const remedy = status.length + others.length === 0
    ? "To see why, run: dev-nexus automation eligible-work --explain"
    : canRepeat && others.length === 0
    ? `To make them all eligible, import again with ${status.join(" ")}. For one, run: ${update}`
    : `To make one eligible, run: ${update}`;
  return { count: missed.length, remedy };
}

type Work<T> = (workspace: Workspace, find: typeof findAcross) => Promise<T>;

/** Does `work` as a real import would, and rolls it back. A project that has no store yet is not given one. */
async function rehearse<T>(workspace: Workspace, work: Work<T>): Promise<T> {
  const scratch = await hasRecords(workspace.store) ? undefined : openEmpty("a dry run", { isWritable: true });
  const rollback = new Error("A dry run keeps nothing.");
  let result: T | undefined;
  try {
    await withRemoteItems({ ...workspace, store: scratch ?? workspace.store }, async (workspace, find) => {
      result = await work(workspace, find);
      throw rollback;
    });
  } catch (error) {
    if (error !== rollback) throw error;
  } finally {
    await scratch?.close();
  }
  return result!;
}

/**
 * Runs `work` in a transaction, with a `find` that sends no request. If `work` asks for a service's item that has not
 * been read yet, the transaction is rolled back, the item and its blockers are read, and `work` runs again.
 */
async function withRemoteItems<T>(
  workspace: Workspace,
  work: Work<T>,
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
