import { isClosed, type ItemStatus, OPEN_STATUSES, PRIORITIES } from "../records.ts";
import { placeholders, type Store } from "../store.ts";

/** How many items of `components` were open just before each of `times`, which must be in ascending order. */
export async function openItemCounts(store: Store, components: string[], times: string[]): Promise<number[]> {
  const scope = `i.project = ? AND i.component IN (${placeholders(components)})`;
  // Naming every priority lets the index find each span, so that no item is read twice or sorted.
  const stillOpen = await store.all<{ count: number }>(
    `SELECT (
       SELECT COUNT(*) FROM items i WHERE ${scope} AND i.status IN (${placeholders(OPEN_STATUSES)})
         AND i.priority IN (${PRIORITIES.join(", ")}) AND i.created_at >= span.column2 AND i.created_at < span.column3
     ) AS count
     FROM (VALUES ${times.map((_, index) => `(${index}, ?, ?)`).join(", ")}) span ORDER BY span.column1`,
    ...[store.project, ...components, ...OPEN_STATUSES, ...times.flatMap((to, index) => [times[index - 1] ?? "", to])],
  );
  let created = 0;
  const counts = stillOpen.map(({ count }) => created += count);

  // The counts above use each item's current status, so undo the status changes made after each time.
  const moves = await store.all<{ at: string; createdAt: string; former: ItemStatus; status: ItemStatus }>(
    `SELECT c.changed_at AS "at", i.created_at AS "createdAt", c.former, c.status
     FROM status_changes c CROSS JOIN items i WHERE c.changed_at >= ? AND i.seq = c.item AND ${scope}`,
    ...[times[0], store.project, ...components],
  );
  for (const { at, createdAt, former, status } of moves) {
    const closed = Number(isClosed(status)) - Number(isClosed(former));
    for (let index = 0; closed !== 0 && times[index] <= at; index++) {
      if (createdAt < times[index]) counts[index] += closed;
    }
  }
  return counts;
}
