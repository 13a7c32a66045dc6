import { OPEN_STATUSES } from "../records.ts";
import { placeholders, type Store } from "../store.ts";

/** The ids of a component's open local items that have a comment with `marker`, which holds no `%` or `_`. */
export async function itemsWithComment(store: Store, component: string, marker: string): Promise<string[]> {
  const rows = await store.all<{ id: string }>(
    `SELECT i.id FROM (SELECT DISTINCT item FROM comments WHERE record LIKE ?) marked CROSS JOIN items i
     WHERE i.seq = marked.item AND i.project = ? AND i.component = ? AND i.status IN (${placeholders(OPEN_STATUSES)})
     ORDER BY i.seq`,
    ...[`%${marker}%`, store.project, component, ...OPEN_STATUSES],
  );
  return rows.map(({ id }) => id);
}
