import { batches, placeholders, records, type SqlValue, type Store } from "./store.ts";

// Only lib/store imports this file. Other layers use the typed collections that are declared with it.

/** Records of one kind that are only looked up by key. A kind that is searched has a table of its own. */
export interface Collection<T> {
  get(store: Store, key: string): Promise<T | undefined>;
  /** The records that exist of those with these keys, in one query for each 500 keys. */
  getMany(store: Store, keys: string[]): Promise<T[]>;
  /** The records whose keys start with `keyPrefix`, in the order of their keys. */
  list(store: Store, keyPrefix?: string): Promise<T[]>;
  put(store: Store, key: string, record: T): Promise<void>;
  delete(store: Store, key: string): Promise<void>;
  /** Deletes the records whose keys sort before `key`. */
  deleteBefore(store: Store, key: string): Promise<void>;
}

/** The records are the rows of `settings` whose names start with `prefix`. A released prefix never changes. */
export function collection<T>(prefix: string): Collection<T> {
  const [ONE, RANGE] = ["name = ?", "name >= ? AND name < ?"];
  const select = (store: Store, where: string, ...names: string[]) =>
    records<T>(
      store,
      `SELECT record FROM settings WHERE project = ? AND ${where} ORDER BY name`,
      store.project,
      ...names,
    );
  const remove = async (store: Store, where: string, ...names: string[]) =>
    void await store.run(`DELETE FROM settings WHERE project = ? AND ${where}`, store.project, ...names);
  return {
    get: async (store, key) => (await select(store, ONE, prefix + key))[0],
    async getMany(store, keys) {
      const found: T[] = [];
      for (const batch of batches(keys.map((key) => prefix + key))) {
        found.push(...await select(store, `name IN (${placeholders(batch)})`, ...batch));
      }
      return found;
    },
    list: (store, start = "") => select(store, RANGE, prefix + start, `${prefix}${start}\u{10ffff}`),
    put: (store, key, record) => putRecord(store, "settings", prefix + key, record),
    delete: (store, key) => remove(store, ONE, prefix + key),
    deleteBefore: (store, key) => remove(store, RANGE, prefix, prefix + key),
  };
}

/** A kind of record of which a project has at most one. */
export function singleton<T>(
  name: string,
): { get(store: Store): Promise<T | undefined>; put(store: Store, record: T): Promise<void> } {
  const { get, put } = collection<T>(name);
  return { get: (store) => get(store, ""), put: (store, record) => put(store, "", record) };
}

/** Inserts or replaces a row of a table whose key is `(project, name)`. `columns` are those that are searched. */
export async function putRecord(
  store: Store,
  table: string,
  name: string,
  record: unknown,
  columns: Record<string, SqlValue> = {},
): Promise<void> {
  const names = ["record", ...Object.keys(columns)];
  await store.run(
    `INSERT INTO ${table} (project, name, ${names.join(", ")}) VALUES (?, ?${", ?".repeat(names.length)})
     ON CONFLICT (project, name) DO UPDATE SET ${names.map((each) => `${each} = excluded.${each}`).join(", ")}`,
    ...[store.project, name, JSON.stringify(record), ...Object.values(columns)],
  );
}
