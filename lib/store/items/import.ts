import { type Comment, isClosed, type ItemStatus, parseRef, type TrackedItem } from "../records.ts";
import { skipNumbers, type Store, takeNumbers } from "../store.ts";
import type { FileItem, ItemFile } from "./file.ts";
import {
  commentCounter,
  commentsOf,
  findImportedAs,
  findItems,
  insertComments,
  insertItems,
  itemCounter,
  type NewItem,
  replaceItem,
  type StoredItem,
} from "./items.ts";
import { blankItem, localComment, localNumber, withChanges } from "./local-records.ts";

export interface ImportReport {
  created: number;
  updated: number;
  unchanged: number;
  commentsAdded: number;
  /** Items whose id belonged to a different item. */
  renumbered: { from: string; to: string }[];
  /** Items that differ from the file, but were changed here more recently. */
  keptNewer: string[];
}

export function emptyReport(): ImportReport {
  return { created: 0, updated: 0, unchanged: 0, commentsAdded: 0, renumbered: [], keptNewer: [] };
}

export interface Merged {
  report: ImportReport;
  /** The items that were added or changed. */
  written: TrackedItem[];
  /** Every item of the file, as it now is here. */
  items: TrackedItem[];
}

/**
 * Merges a file into a component's items, within a transaction. Nothing is deleted, and a repeat adds nothing.
 * With `openStatus`, open items that are new, or still `todo` here, get that status, unless the file has them blocked.
 */
export async function importItems(
  store: Store,
  component: string,
  file: ItemFile,
  now: string,
  openStatus?: ItemStatus,
): Promise<Merged> {
  const report = emptyReport();
  const firstFreeComment = await takeNumbers(store, commentCounter(component), 0);
  await reserveNumbersOf(store, component, file);
  const placed = await place(store, component, file.items);
  const newIds = new Map(
    placed.filter(({ from, id }) => from.id && from.id !== id).map(({ from, id }) => [from.id, id]),
  );

  async function numbered(comments: FileItem["comments"]): Promise<Comment[]> {
    const result: Comment[] = [];
    for (const { id, body, author, createdAt, updatedAt } of comments) {
      const isFree = id && localNumber(id) >= firstFreeComment;
      const number = isFree ? localNumber(id) : await takeNumbers(store, commentCounter(component));
      const comment = localComment(number, body, createdAt ?? now);
      result.push({ ...comment, author: author ?? null, updatedAt: updatedAt ?? comment.updatedAt });
    }
    report.commentsAdded += result.length;
    return result;
  }

  const fresh: NewItem[] = [];
  const replaced: TrackedItem[] = [];
  const kept: TrackedItem[] = [];
  for (const { from, id, stored } of placed) {
    const blockedBy = from.blockedBy?.map((text) => {
      const ref = parseRef(text, component);
      return ref.componentId === component ? newIds.get(ref.id) ?? ref.id : text;
    });
    const here = stored?.item ?? blankItem(id, from.createdAt ?? now);
    const isWorkable = !isClosed(from.status ?? "todo") && from.status !== "blocked";
    const status = openStatus && isWorkable ? (here.status === "todo" ? openStatus : here.status) : from.status;
    const item = overlay(here, { ...from, status, blockedBy }, now);
    if (!stored) {
      const importedAs = from.id && from.id !== id ? originOf(from) : undefined;
      if (importedAs) report.renumbered.push({ from: from.id!, to: id });
      fresh.push({ item, importedAs, comments: from.comments.length > 0 ? await numbered(from.comments) : [] });
      continue;
    }
    if (contentOf(item) === contentOf(stored.item)) report.unchanged++;
    else if (item.updatedAt < stored.item.updatedAt) report.keptNewer.push(id);
    else {
      await replaceItem(store, component, stored, item);
      replaced.push(item);
    }
    if (replaced.at(-1) !== item) kept.push(stored.item);
    if (from.comments.length === 0) continue;
    const present = await commentsOf(store, stored.seq);
    const missing = from.comments.filter(({ body, createdAt }) =>
      !present.some((each) => each.body === body && each.createdAt === (createdAt ?? each.createdAt))
    );
    await insertComments(store, (await numbered(missing)).map((comment) => ({ seq: stored.seq, comment })));
  }
  await insertItems(store, component, fresh);
  const written = fresh.map(({ item }) => item).concat(replaced);
  return {
    report: { ...report, created: fresh.length, updated: replaced.length },
    written,
    items: written.concat(kept),
  };
}

async function reserveNumbersOf(store: Store, component: string, file: ItemFile): Promise<void> {
  const highest = (records: { id?: string | null }[], next = 1) =>
    records.reduce((most, { id }) => Math.max(most, localNumber(id ?? "")), next - 1);
  await skipNumbers(store, itemCounter(component), highest(file.items, file.nextNumber));
  const comments = file.items.flatMap((item) => item.comments);
  await skipNumbers(store, commentCounter(component), highest(comments, file.nextCommentNumber));
}

interface Placement {
  from: FileItem;
  id: string;
  stored?: StoredItem;
}

/** Finds for each item of the file the stored item that it is a version of, or else an id that is free. */
async function place(store: Store, component: string, items: FileItem[]): Promise<Placement[]> {
  const taken = await findItems(store, component, items.flatMap(({ id }) => id ?? []));
  const placed: Placement[] = [];
  for (const from of items) {
    const holder = taken.get(from.id ?? "");
    const stored = !holder || isVersionOf(holder.item, from)
      ? holder
      : await findImportedAs(store, component, originOf(from));
    placed.push({ from, stored, id: stored?.item.id ?? (holder ? "" : from.id ?? "") });
  }
  const unnumbered = placed.filter(({ id }) => id === "");
  let number = await takeNumbers(store, itemCounter(component), unnumbered.length);
  for (const placement of unnumbered) placement.id = `local-${number++}`;
  return placed;
}

function isVersionOf(item: TrackedItem, from: FileItem): boolean {
  return from.createdAt ? from.createdAt === item.createdAt : from.title === item.title;
}

function originOf(from: FileItem): string {
  return JSON.stringify([from.id, from.createdAt ?? from.title]);
}

function overlay(item: TrackedItem, from: FileItem, now: string): TrackedItem {
  const updatedAt = from.updatedAt ?? now;
  const changed = withChanges(item, {
    title: from.title,
    description: from.description,
    milestone: from.milestone,
    status: from.status ?? undefined,
    priority: from.priority ?? undefined,
    labels: from.labels ?? undefined,
    assignees: from.assignees ?? undefined,
    blockedBy: from.blockedBy ?? undefined,
  }, updatedAt);
  return {
    ...changed,
    closedAt: changed.closedAt && (from.closedAt ?? changed.closedAt),
    webUrl: from.webUrl ?? item.webUrl,
  };
}

function contentOf(item: TrackedItem): string {
  return JSON.stringify({ ...item, updatedAt: null });
}
