import { fold } from "../../system/text/text.ts";
import { type Comment, formatRef, type ItemStatus, parseRef, type TrackedItem } from "../records.ts";
import { batches, firstRow, insertRows, placeholders, records, type SqlValue, type Store } from "../store.ts";

// Local work items and their comments, with the indexes that queries.ts reads. Write within a transaction.

export const itemCounter = (component: string) => `items:${component}`;
export const commentCounter = (component: string) => `comments:${component}`;
export const labelTag = (label: string) => `label:${label}`;
export const assigneeTag = (assignee: string) => `assignee:${assignee}`;

export interface StoredItem {
  seq: number;
  item: TrackedItem;
}

export interface NewItem {
  item: TrackedItem;
  comments?: Comment[];
  /** Recognises an imported item that had to take another id, should it be imported again. */
  importedAs?: string;
}

export async function storedItems(store: Store, sql: string, ...values: SqlValue[]): Promise<StoredItem[]> {
  const rows = await store.all<{ seq: number; record: string }>(sql, ...values);
  return rows.map(({ seq, record }) => ({ seq, item: JSON.parse(record) }));
}

export async function findItems(store: Store, component: string, ids: string[]): Promise<Map<string, StoredItem>> {
  const found = new Map<string, StoredItem>();
  for (const batch of batches(ids)) {
    const sql = `SELECT seq, record FROM items WHERE project = ? AND component = ? AND id IN (${placeholders(batch)})`;
    for (const stored of await storedItems(store, sql, store.project, component, ...batch)) {
      found.set(stored.item.id, stored);
    }
  }
  return found;
}

export async function findImportedAs(store: Store, component: string, origin: string): Promise<StoredItem | undefined> {
  const sql = "SELECT seq, record FROM items WHERE project = ? AND component = ? AND imported_as = ?";
  return (await storedItems(store, sql, store.project, component, origin))[0];
}

export async function hasItems(store: Store, component: string): Promise<boolean> {
  return !!await firstRow(
    store,
    "SELECT 1 FROM items WHERE project = ? AND component = ? LIMIT 1",
    store.project,
    component,
  );
}

export async function componentsWithItems(store: Store): Promise<string[]> {
  // This makes one index seek for each component, where DISTINCT would read every item.
  const sql = "SELECT component FROM items WHERE project = ? AND component > ? ORDER BY component LIMIT 1";
  const found: string[] = [];
  while (true) {
    const row = await firstRow<{ component: string }>(store, sql, store.project, found.at(-1) ?? "");
    if (!row) return found;
    found.push(row.component);
  }
}

export async function insertItems(store: Store, component: string, newItems: NewItem[]): Promise<void> {
  let { seq } = (await firstRow<{ seq: number }>(store, "SELECT COALESCE(MAX(seq), 0) AS seq FROM items"))!;
  const indexable: Indexable[] = [];
  for (const batch of batches(newItems)) {
    const rows = batch.map((each) => ({ ...each, seq: ++seq, text: searchText(each.item) }));
    await insertRows(
      store,
      "items (seq, project, component, id, status, priority, created_at, imported_as, search_text, record)",
      rows.map(({ seq, item, text, importedAs = null }) => [
        ...[seq, store.project, component, item.id, item.status, item.priority, item.createdAt],
        ...[importedAs, text, JSON.stringify(item)],
      ]),
    );
    await insertComments(
      store,
      rows.flatMap(({ seq, comments = [] }) => comments.map((comment) => ({ seq, comment }))),
    );
    indexable.push(...rows);
  }
  await index(store, component, indexable);
  // Until its next automatic ANALYZE, PostgreSQL would plan queries with the old row counts.
  if (store.server && newItems.length >= 1000) await store.run("ANALYZE items, item_tags, item_blockers");
}

export async function replaceItem(
  store: Store,
  component: string,
  before: StoredItem,
  item: TrackedItem,
): Promise<void> {
  const { seq } = before;
  const text = searchText(item);
  await store.run(
    "UPDATE items SET status = ?, priority = ?, search_text = ?, record = ? WHERE seq = ?",
    ...[item.status, item.priority, text, JSON.stringify(item), seq],
  );
  const indexed = (each: TrackedItem) => JSON.stringify([each.title, each.description, tagsOf(each), each.blockedBy]);
  if (indexed(item) !== indexed(before.item)) {
    if (!store.server) await store.run("DELETE FROM item_search WHERE rowid = ?", seq);
    await store.run("DELETE FROM item_tags WHERE item = ?", seq);
    await store.run("DELETE FROM item_blockers WHERE item = ?", seq);
    await index(store, component, [{ seq, item, text }]);
  }
  if (item.status !== before.item.status) {
    const change = [seq, item.updatedAt, before.item.status, item.status];
    await insertRows(store, "status_changes (item, changed_at, former, status)", [change]);
  }
}

type Indexable = StoredItem & { text: string };

async function index(store: Store, component: string, items: Indexable[]): Promise<void> {
  const tags = items.flatMap(({ seq, item }) => tagsOf(item).map((tag) => [seq, tag, fold(tag)]));
  await insertRows(store, "item_tags (item, tag, folded)", tags);
  const blockers = items.flatMap(({ seq, item }) => {
    const refs = new Set(item.blockedBy.map((text) => formatRef(parseRef(text, component))));
    return [...refs].map((text) => parseRef(text, component)).map((ref) => [seq, ref.componentId, ref.id]);
  });
  await insertRows(store, "item_blockers (item, component, id)", blockers);
  await indexForSearch(store, items);
}

/** Only SQLite has an index for search. PostgreSQL reads the items' text. */
export async function indexForSearch(store: Store, items: { seq: number; text: string }[]): Promise<void> {
  if (store.server) return;
  // One row a statement: FTS5 writes out its buffer after each statement of several rows, which is far slower.
  for (const { seq, text } of items) {
    await store.run("INSERT INTO item_search (rowid, search_text) VALUES (?, ?)", seq, text);
  }
}

function tagsOf(item: TrackedItem): string[] {
  return [...new Set([...item.labels.map(labelTag), ...item.assignees.map(assigneeTag)])];
}

/** Separates the fields, so that no match spans two. It also pads the end, so every character starts a trigram. */
const SEPARATOR = "\x1f";

function searchText({ id, title, description }: TrackedItem): string {
  return [id, title, description ?? "", "", ""].map(searchable).join(SEPARATOR);
}

export function searchable(text: string): string {
  return fold(text).toWellFormed().replaceAll("\0", "\ufffd").replaceAll(SEPARATOR, "\ufffd");
}

export async function insertComments(store: Store, comments: { seq: number; comment: Comment }[]): Promise<void> {
  await insertRows(
    store,
    "comments (item, record)",
    comments.map(({ seq, comment }) => [seq, JSON.stringify(comment)]),
  );
}

export async function replaceComment(store: Store, seq: number, before: Comment, comment: Comment): Promise<void> {
  const sql = "UPDATE comments SET record = ? WHERE item = ? AND record = ?";
  await store.run(sql, JSON.stringify(comment), seq, JSON.stringify(before));
}

export function commentsOf(store: Store, seq: number): Promise<Comment[]> {
  return records(store, "SELECT record FROM comments WHERE item = ? ORDER BY seq", seq);
}

/** The items whose status now differs from the one that they had at `time`. */
export async function itemsChangedSince(store: Store, component: string, time: string): Promise<TrackedItem[]> {
  return await records(
    store,
    `SELECT i.record FROM status_changes c CROSS JOIN items i
     WHERE c.seq IN (SELECT MIN(seq) FROM status_changes WHERE changed_at >= ? GROUP BY item)
       AND i.seq = c.item AND i.project = ? AND i.component = ? AND i.status <> c.former
     ORDER BY c.seq`,
    time,
    store.project,
    component,
  );
}

export interface StatusCount {
  component: string;
  status: ItemStatus;
  count: number;
}

export function countItemsByStatus(store: Store): Promise<StatusCount[]> {
  const sql = "SELECT component, status, COUNT(*) AS count FROM items WHERE project = ? GROUP BY component, status";
  return store.all(sql, store.project);
}
