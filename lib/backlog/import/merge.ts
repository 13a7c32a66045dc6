import type { Workspace } from "../../project/workspace.ts";
import { emptyReport, type ImportReport, type Merged } from "../../store/items/import.ts";
import { findItems, insertItems, itemCounter, type NewItem, replaceItem } from "../../store/items/items.ts";
import { blankItem, type ItemChanges, localNumber, withChanges } from "../../store/items/local-records.ts";
import { type Origin, origins } from "../../store/items/origins.ts";
import { formatRef, isClosed, type ItemStatus, type TrackedItem } from "../../store/records.ts";
import { type Store, takeNumbers } from "../../store/store.ts";
import { timestamp } from "../../system/host.ts";
import { fold } from "../../system/text/text.ts";
import { readClaims } from "../claims/snapshot.ts";
import { caveatOf, isOffered, reportCaveat, waitingStatus } from "./caveats.ts";
import { mergeComments, numberComments } from "./comments.ts";
import { type Links, resolveLinks, WaitGraph } from "./links.ts";
import { type Entry, matchEarlierImports } from "./matching.ts";
import type { Backlog, Reading, SourceItem } from "./source.ts";
import { mergeFields, mergeStatus, sourceFields } from "./three-way.ts";

export interface MergedBacklog extends Merged {
  /** The ids of the items that `--status` does not make eligible. */
  heldBack?: Set<string>;
}

export interface MergeOptions {
  /** The status that open items get. */
  status?: ItemStatus;
  /** The file is a backlog of its own, however much it is like an earlier one. */
  separate?: boolean;
}

/** Merges another tool's backlog into a component, within a transaction. */
export async function mergeBacklog(
  workspace: Workspace,
  componentId: string,
  backlog: Backlog,
  reading: Reading,
  options: MergeOptions,
): Promise<MergedBacklog> {
  const { store } = workspace;
  const now = timestamp(workspace.host);
  const report = emptyReport();
  const earlier = await origins.list(store, formatRef({ componentId, id: "" }));
  const { entries, list, absent } = matchEarlierImports(backlog, options.separate ? [] : earlier, reading);
  const ids = await assignIds(store, componentId, entries, report);
  const stored = await findItems(store, componentId, entries.flatMap(({ origin }) => origin?.itemId ?? []));
  const claims = await readClaims(workspace);
  const isClaimed = (id: string) => !!claims.on({ componentId, id });
  // A key such as ENG-12 is its tracker's own, so it also names an item that came in another export.
  const nameable = ["jira", "linear", "beads"].includes(backlog.format)
    ? earlier.filter((origin) => origin.list.kind === list.kind && origin.key === fold(origin.itemId))
    : [];
  const links = resolveLinks(entries, ids, [...nameable, ...absent], reading);
  const current = new Map([...stored].map(([id, { item }]) => [id, item]));
  const graph = new WaitGraph();
  await addItemsOutside(store, componentId, graph, current, [...links.values()]);
  const blockers = mergeBlockers(graph, entries, { ids, links, current, isClaimed }, reading);

  const selected = workspace.project.automation.selector.statuses;
  const statuses = { open: options.status, waiting: waitingStatus(selected, options.status) };

  const fresh: NewItem[] = [];
  const heldBack = new Set<string>();
  const merged: MergedBacklog = { report, written: [], items: [], heldBack };
  const remember = async (origin: Origin, before?: Origin) => {
    if (JSON.stringify(origin) === JSON.stringify(before)) return;
    await origins.put(store, formatRef({ componentId, id: origin.itemId }), origin);
  };
  for (const { item: from, key, origin } of entries) {
    const id = ids.get(from)!;
    const before = stored.get(id);
    const here = before?.item ?? blankItem(id, from.createdAt ?? now);
    const fields = mergeFields(here, sourceFields(from, links.get(from)!.ancestors[0]?.title), origin?.fields);
    const caveat = caveatOf(from, links, backlog, reading);
    const status = mergeStatus(here.status, { ...from, caveat }, origin, statuses);
    if (caveat && !isClosed(status.value)) {
      const isHeldBack = caveat.kind !== "started" && !isOffered(status.value, selected);
      if (isHeldBack) heldBack.add(id);
      reportCaveat(caveat, id, isHeldBack, reading);
    }
    if (status.staysClosed) reading.notes.add("Items that are open there, but stay closed here", id);
    if (isClosed(here.status) && from.state === "open" && (fields.changes.title || fields.changes.description)) {
      reading.notes.add("Items that have a new text there, but are closed here", id);
    }
    const changes: ItemChanges = { ...fields.changes, status: status.value, blockedBy: graph.blockersOf(id) };
    let item = { ...withChanges(here, changes, now), webUrl: from.webUrl ?? here.webUrl };
    if (isClosed(item.status) && !here.closedAt) item.closedAt = from.closedAt ?? now;
    const isChanged = contentOf(item) !== contentOf(here);

    if (!before) fresh.push({ item, comments: await numberComments(store, componentId, from.comments, now, report) });
    else {
      await mergeComments(store, componentId, before.seq, from.comments, now, report);
      if (!isChanged || isClaimed(id)) item = here;
      else await replaceItem(store, componentId, before, item);
      if (isChanged && isClaimed(id)) reading.notes.add("Items that are claimed, and so were not updated", id);
      if (fields.hasConflict) report.keptNewer.push(id);
      if (item !== here) report.updated++;
      else if (!isChanged && !fields.hasConflict) report.unchanged++;
    }
    if (item !== here) merged.written.push(item);
    merged.items.push(claims.show(componentId, item));
    const isWaiting = caveat ? caveat.kind === "waiting" : !from.state && origin?.isWaiting;
    // A claimed item keeps what the file said before, so that the next import still sees the change.
    const said = origin && isClaimed(id)
      ? origin
      : { fields: fields.base, status: status.base, isWaiting, blockers: blockers.get(id)! };
    await remember({
      itemId: id,
      list,
      key,
      hasId: !!from.id,
      createdAt: from.createdAt ?? origin?.createdAt,
      webUrl: from.webUrl ?? origin?.webUrl,
      fields: said.fields,
      status: said.status,
      isWaiting: said.isWaiting,
      blockers: said.blockers,
    }, origin);
  }
  const keys = new Set(entries.map(({ key }) => key));
  for (const origin of absent) {
    if (!isClosed(origin.status)) {
      reading.notes.add("Items from an earlier import that the file does not have, and that stay", origin.itemId);
    }
    await remember({ ...origin, list, key: keys.has(origin.key) ? `\n${origin.itemId}` : origin.key }, origin);
  }
  await insertItems(store, componentId, fresh);
  report.created = fresh.length;
  return merged;
}

function contentOf(item: TrackedItem): string {
  return JSON.stringify({ ...item, updatedAt: null, blockedBy: item.blockedBy.toSorted() });
}

/** An id is kept if it can be typed, is fit for a branch's name, and is not a number, which means `local-N` here. */
const USABLE_ID = /^(?=.{2,60}$)(?=.*[\d-])(?!.*\.lock$)[a-z]\w*([-.]\w+)*$/i;

/** Texts refer to items by their ids, so a new item keeps its own if that is free. */
async function assignIds(
  store: Store,
  componentId: string,
  entries: Entry[],
  report: ImportReport,
): Promise<Map<SourceItem, string>> {
  const wishOf = ({ id, preferredId = id ?? "" }: SourceItem) =>
    USABLE_ID.test(preferredId) && !localNumber(preferredId.toLowerCase()) ? preferredId : "";
  const wishes = entries.filter(({ origin }) => !origin).map(({ item }) => wishOf(item)).filter(Boolean);
  // Ids that differ only in case would share a worktree's folder.
  const spellings = new Set(wishes.flatMap((id) => [id, id.toLowerCase(), id.toUpperCase()]));
  const taken = new Set([...(await findItems(store, componentId, [...spellings])).keys()].map(fold));
  const ids = new Map<SourceItem, string>();
  for (const { item, origin } of entries) {
    const wish = wishOf(item);
    const id = origin?.itemId ??
      (wish && !taken.has(fold(wish)) ? wish : `local-${await takeNumbers(store, itemCounter(componentId))}`);
    if (!origin && wish && id !== wish) report.renumbered.push({ from: wish, to: id });
    taken.add(fold(id));
    ids.set(item, id);
  }
  return ids;
}

/** A cycle may lead through items that are not in the file, so their blockers belong in the graph too. */
async function addItemsOutside(
  store: Store,
  componentId: string,
  graph: WaitGraph,
  inFile: Map<string, TrackedItem>,
  links: Links[],
): Promise<void> {
  const seen = new Set(inFile.keys());
  let next = [...inFile.values()].flatMap(({ blockedBy }) => blockedBy).concat(
    links.flatMap(({ named }) => named ?? []),
  );
  while (next.length > 0) {
    const unseen = [...new Set(next)].filter((id) => !seen.has(id));
    for (const id of unseen) seen.add(id);
    const found = [...(await findItems(store, componentId, unseen)).values()].map(({ item }) => item);
    for (const { id, blockedBy } of found) for (const blocker of blockedBy) graph.add(id, blocker);
    next = found.flatMap(({ blockedBy }) => blockedBy);
  }
}

interface Placed {
  ids: Map<SourceItem, string>;
  links: Map<SourceItem, Links>;
  current: Map<string, TrackedItem>;
  isClaimed(id: string): boolean;
}

/**
 * Fills `graph`, and returns what to remember for each item. Where blockers would form a cycle, those that were set here
 * win over those that the file names, and these win over those that only follow from subtasks and order.
 */
function mergeBlockers(
  graph: WaitGraph,
  entries: Entry[],
  { ids, links, current, isClaimed }: Placed,
  { leftOut }: Reading,
): Map<string, Origin["blockers"]> {
  const inFile = new Set(ids.values());
  const plans = entries.map(({ item, origin }) => {
    const id = ids.get(item)!;
    const base = origin?.blockers ?? { named: [], implied: [] };
    const { named = base.named, implied } = links.get(item)!;
    // An export of only some items does not say that a missing subtask has ceased to be one.
    const wanted = { named, implied: [...implied, ...base.implied.filter((each) => !inFile.has(each))] };
    const [had, has] = [new Set([...base.named, ...base.implied]), new Set(current.get(id)?.blockedBy)];
    const stays = new Set([...wanted.named, ...wanted.implied]);
    for (const each of has) if (isClaimed(id) || !had.has(each) || stays.has(each)) graph.add(id, each);
    return { id, wanted, had };
  });
  for (const kind of ["named", "implied"] as const) {
    for (const { id, wanted, had } of plans) {
      wanted[kind] = [...new Set(wanted[kind])].filter((blocker) => {
        // One that the file had before is in the graph already, unless it was removed here.
        if (had.has(blocker) || graph.add(id, blocker)) return true;
        if (kind === "named") leftOut.add("Blockers that would form a cycle", `${id} waits for ${blocker}`);
        return false;
      });
    }
  }
  return new Map(plans.map(({ id, wanted }) => [id, wanted]));
}
