import type { Comment } from "../records.ts";
import type { StoredRun } from "../runs/runs.ts";
import { firstRow, type Store } from "../store.ts";

// These run for each `status`, so each reads through an index, and none grows with the history.

export interface BlockedItem {
  id: string;
  title: string;
  /** Differs each time that the item becomes blocked. Null if it has been blocked from the start. */
  blockedAt: string | number | null;
  lastComment: Comment | null;
}

/** The blocked local items of a component, the last to become so first. */
export async function blockedLocalItems(store: Store, componentId: string, limit: number): Promise<BlockedItem[]> {
  const rows = await store.all<{ record: string; change: number | null; comment: string | null }>(
    `SELECT i.record, i.change, (SELECT record FROM comments WHERE item = i.seq ORDER BY seq DESC LIMIT 1) AS comment
     FROM (
       SELECT seq, record, COALESCE((SELECT MAX(c.seq) FROM status_changes c WHERE c.item = items.seq), 0) AS change
       FROM items WHERE project = ? AND component = ? AND status = 'blocked' ORDER BY change DESC, seq DESC LIMIT ?
     ) i ORDER BY i.change DESC, i.seq DESC`,
    ...[store.project, componentId, limit],
  );
  return rows.map(({ record, change, comment }) => {
    const { id, title } = JSON.parse(record);
    return { id, title, blockedAt: change || null, lastComment: comment ? JSON.parse(comment) : null };
  });
}

/** The newest run that an agent took part in and that came to a result. */
export async function lastDecidedRun(store: Store): Promise<StoredRun | undefined> {
  const newest = await Promise.all(
    ["completed", "failed", "blocked"].map((status) =>
      firstRow<{ seq: number; record: string }>(
        store,
        `SELECT seq, record FROM runs WHERE project = ? AND status = ? AND (launched = 1 OR reason IS NULL)
       ORDER BY seq DESC LIMIT 1`,
        ...[store.project, status],
      )
    ),
  );
  const [row] = newest.filter((each) => each !== undefined).sort((a, b) => b.seq - a.seq);
  return row && { seq: row.seq, run: JSON.parse(row.record) };
}
