import { isClosed, type ItemStatus, type TrackedItem } from "../records.ts";
import type { Store } from "../store.ts";
import { storedItems } from "./items.ts";

/** The head of a board's column: open items by priority and then age, closed ones from the last closed backwards. */
export async function columnHead(
  store: Store,
  component: string,
  status: ItemStatus,
  limit: number,
): Promise<TrackedItem[]> {
  const column = "i.project = ? AND i.component = ? AND i.status = ?";
  const queries = isClosed(status)
    ? [
      `FROM items i JOIN (
         SELECT item, MAX(seq) AS seq FROM status_changes WHERE status IN ('done', 'wont_do') GROUP BY item
       ) c ON c.item = i.seq WHERE ${column} ORDER BY c.seq DESC`,
      // An item that was imported as closed has no change on record.
      `FROM items i WHERE ${column} ORDER BY i.seq DESC`,
    ]
    : [`FROM items i WHERE ${column} ORDER BY i.priority, i.created_at, i.seq`];
  const found = new Map<number, TrackedItem>();
  for (const query of queries) {
    if (found.size >= limit) break;
    const sql = `SELECT i.seq, i.record ${query} LIMIT ?`;
    for (const { seq, item } of await storedItems(store, sql, store.project, component, status, limit)) {
      found.set(seq, item);
    }
  }
  return [...found.values()].slice(0, limit);
}
