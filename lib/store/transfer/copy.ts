import { NexusError } from "../../system/errors.ts";
import { indexForSearch } from "../items/items.ts";
import { insertRows, type SqlValue, type Store } from "../store.ts";

/** Each table with its sort key. The search index is rebuilt instead of copied. */
export const TABLES = {
  counters: ["project", "name"],
  settings: ["project", "name"],
  items: ["seq"],
  item_tags: ["item", "tag"],
  item_blockers: ["item", "component", "id"],
  status_changes: ["seq"],
  comments: ["seq"],
  claims: ["project", "component", "id"],
  runs: ["seq"],
  run_locks: ["project", "token"],
  cycles: ["seq"],
  attempts: ["seq"],
  run_items: ["project", "component", "id", "run_seq"],
  landings: ["seq"],
  check_passes: ["project", "name"],
  remote_status_changes: ["project", "changed_at", "component", "id"],
};

export type Table = keyof typeof TABLES;
export type RowCounts = Record<Table, number>;
type Row = Record<string, SqlValue>;

/** The tables that the store has. A SQLite file of an older format lacks the newer ones. */
export async function tablesOf(store: Store): Promise<Table[]> {
  const all = Object.keys(TABLES) as Table[];
  if (store.server) return all;
  const present = await store.all<{ name: string }>("SELECT name FROM sqlite_schema WHERE type = 'table'");
  return all.filter((table) => present.some(({ name }) => name === table));
}

/** Rows per page. It is small because a row may hold two megabytes. */
const PAGE = 200;

async function* pagesOf(store: Store, table: Table): AsyncGenerator<Row[]> {
  const key = TABLES[table];
  // The first condition is redundant, but can use an index that has only the first column.
  const after = `WHERE ${key[0]} >= ? AND (${key.join(", ")}) > (${key.map(() => "?").join(", ")})`;
  for (let last: SqlValue[] = [];;) {
    const sql = `SELECT * FROM ${table} ${last.length > 0 ? after : ""} ORDER BY ${key.join(", ")} LIMIT ${PAGE}`;
    const rows = await store.all<Row>(sql, ...last.slice(0, 1), ...last);
    if (rows.length === 0) return;
    yield rows;
    last = key.map((column) => rows.at(-1)![column]);
  }
}

async function summaryOf(pages: AsyncIterable<Row[]>, take?: (rows: Row[]) => Promise<void>) {
  // Every command loads this file, and node:crypto is slow to load.
  const hash = (await import("node:crypto")).createHash("sha256");
  let count = 0;
  for await (const rows of pages) {
    hash.update(JSON.stringify(rows));
    count += rows.length;
    await take?.(rows);
  }
  return { count, digest: hash.digest("hex") };
}

/**
 * Replaces all that `target` holds with what `source` holds, then reads it back and compares counts and contents.
 * Both must be within a transaction or a snapshot.
 */
export async function copyRecords(source: Store, target: Store): Promise<RowCounts> {
  const counts = {} as RowCounts;
  for (const table of await tablesOf(target)) {
    await target.run(`DELETE FROM ${table}`);
    const sent = await summaryOf(pagesOf(source, table), async (rows) => {
      await insertRows(target, `${table} (${Object.keys(rows[0]).join(", ")})`, rows.map(Object.values));
      if (table !== "items") return;
      await indexForSearch(target, rows.map((row) => ({ seq: row.seq as number, text: row.search_text as string })));
    });
    if (target.server) await updateStatistics(target, table);
    const arrived = await summaryOf(pagesOf(target, table));
    if (arrived.digest !== sent.digest) {
      throw new NexusError(
        "copy_differs",
        `The copy of the table ${table} differs from ${source.location}: ${arrived.count} rows for ${sent.count}` +
          `${arrived.count === sent.count ? ", with other contents" : ""}.`,
        "The copy was discarded, and the source is as it was.",
      );
    }
    counts[table] = sent.count;
  }
  return counts;
}

/** After a copy, PostgreSQL needs its planner statistics and the table's sequence updated. */
async function updateStatistics(store: Store, table: Table): Promise<void> {
  await store.run(`ANALYZE ${table}`);
  if (TABLES[table][0] !== "seq") return;
  await store.run(`SELECT setval(pg_get_serial_sequence('${table}', 'seq'), MAX(seq)) FROM ${table}`);
}
