import { singleton } from "../collection.ts";
import type { Store } from "../store.ts";
import type { Landing } from "../work/landings.ts";

/** How far the landings have been searched for risky ones, so that `status` need not read them all each time. */
export interface Sifted {
  throughSeq: number;
  /** The landings up to there that may still need a person. */
  keptIds: string[];
}

export const siftedLandings = singleton<Sifted>("sifted-landings");

/** Oldest first. */
export async function landingsAfter(store: Store, seq: number): Promise<{ seq: number; landing: Landing }[]> {
  // The cast keeps SQLite from choosing an index that starts with the project, and reading all of that.
  const sql = "SELECT seq, record FROM landings WHERE seq > ? AND CAST(project AS TEXT) = ? ORDER BY seq";
  const rows = await store.all<{ seq: number; record: string }>(sql, seq, store.project);
  return rows.map(({ seq, record }) => ({ seq, landing: JSON.parse(record) }));
}
