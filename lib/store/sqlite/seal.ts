import { firstRow, type Store } from "../store.ts";

/** The error that the triggers of a sealed SQLite file raise for every write. */
export const SEALED = "this store has been moved";

/** Makes a store that is left behind refuse every write, also from processes that have it open. */
export async function seal(store: Store, newHost: string): Promise<void> {
  if (store.server) return void await store.run("UPDATE store SET moved_to = ?", newHost);
  const { tablesOf } = await import("../transfer/copy.ts");
  for (const table of await tablesOf(store)) {
    for (const change of ["insert", "update", "delete"]) {
      await store.run(
        `CREATE TRIGGER IF NOT EXISTS sealed_${table}_${change} BEFORE ${change} ON ${table}
         BEGIN SELECT RAISE(ABORT, '${SEALED}'); END`,
      );
    }
  }
}

export async function isSealed(store: Store): Promise<boolean> {
  const sql = store.server
    ? "SELECT 1 FROM store WHERE moved_to IS NOT NULL"
    : "SELECT 1 FROM sqlite_schema WHERE name = 'sealed_items_insert'";
  return !!await firstRow(store, sql);
}

export async function unsealServer(store: Store): Promise<void> {
  await store.run("UPDATE store SET moved_to = NULL");
}
