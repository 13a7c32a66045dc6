import { deleteSetting, readSetting, type Store, writeSetting } from "../../store/store.ts";
import { NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";

const WEEK_MS = 7 * 24 * 3_600_000;

/** Deletes the settings whose names start with `prefix` and go on with something that sorts before `bound`. */
export async function deleteSettingsBefore(store: Store, prefix: string, bound: string): Promise<void> {
  const sql = "DELETE FROM settings WHERE project = ? AND name >= ? AND name < ?";
  await store.run(sql, store.project, prefix, prefix + bound);
}

/** Values in the store that can be done without. One that has not been used for a week or two is forgotten. */
export class Memory<Value> {
  constructor(private host: Pick<Host, "now">, private store: Store | undefined, private prefix: string) {}

  async get(key: string): Promise<Value | undefined> {
    if (!this.store) return;
    const recent = await readSetting<Value>(this.store, this.#name(key, 0));
    const older = recent ?? await readSetting<Value>(this.store, this.#name(key, 1));
    if (older && !recent) await this.set(key, older);
    return older;
  }

  set(key: string, value: Value): Promise<void> {
    return this.#change(async (store) => {
      await writeSetting(store, this.#name(key, 0), value);
      await deleteSettingsBefore(store, this.prefix, this.#week(1));
    });
  }

  delete(key: string): Promise<void> {
    return this.#change(async (store) => {
      for (const weeksAgo of [0, 1]) await deleteSetting(store, this.#name(key, weeksAgo));
    });
  }

  #week(weeksAgo: number): string {
    return String(Math.floor(this.host.now().getTime() / WEEK_MS) - weeksAgo).padStart(6, "0");
  }

  #name(key: string, weeksAgo: number): string {
    return `${this.prefix}${this.#week(weeksAgo)}:${key}`;
  }

  async #change(work: (store: Store) => Promise<void>): Promise<void> {
    try {
      await this.store?.transaction(work);
    } catch (error) {
      // Reading a tracker must work in a project that has no store yet, or one that cannot be written.
      if (!(error instanceof NexusError && ["no_access", "disk_full"].includes(error.code))) throw error;
    }
  }
}

export async function digest(text: string): Promise<string> {
  const bytes = new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
  return Array.from(bytes.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
