import { isClosed, type ItemStatus, OPEN_STATUSES } from "./records.ts";
import { placeholders, type Store } from "./store.ts";

/** At this time, the number of open items rose by `by`, or fell if that is negative. */
export interface OpenItemChange {
  at: string;
  by: number;
}

/** What has changed the number of open items in `components` after `since`, in no order. */
export async function openItemChanges(store: Store, components: string[], since: string): Promise<OpenItemChange[]> {
  const scope = `i.project = ? AND i.component IN (${placeholders(components)})`;
  const createdAndOpen = await store.all<{ second: string; count: number }>(
    `SELECT SUBSTR(i.created_at, 1, 19) AS "second", COUNT(*) AS count FROM items i
     WHERE ${scope} AND i.status IN (${placeholders(OPEN_STATUSES)}) AND i.created_at > ? GROUP BY 1`,
    ...[store.project, ...components, ...OPEN_STATUSES, since],
  );
  const moves = await store.all<{ at: string; createdAt: string; former: ItemStatus; status: ItemStatus }>(
    `SELECT c.changed_at AS "at", i.created_at AS "createdAt", c.former, c.status
     FROM status_changes c CROSS JOIN items i WHERE c.changed_at > ? AND i.seq = c.item AND ${scope}`,
    ...[since, store.project, ...components],
  );
  return [
    ...createdAndOpen.map(({ second, count }) => ({ at: `${second}.000Z`, by: count })),
    ...moves.flatMap(({ at, createdAt, former, status }) => {
      const by = Number(isClosed(former)) - Number(isClosed(status));
      // An item was counted at its creation as it is now, so each later move is taken back there.
      const correction = createdAt > since ? [{ at: `${createdAt.slice(0, 19)}.000Z`, by: -by }] : [];
      return by === 0 ? [] : [{ at, by }, ...correction];
    }),
  ];
}
