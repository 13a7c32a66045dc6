import { NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { sha256 } from "../../system/text/text.ts";
import { type Collection, collection } from "../collection.ts";
import type { Store } from "../store.ts";

const WEEK_MS = 7 * 24 * 3_600_000;

/** What each cache holds. */
interface Cached {
  /** A service's reply to a GET, by the digest of its URL. */
  etag: { etag: string; link: string | null; body: unknown };
  /** A request that a service may have carried out without answering, by the digest of its URL and body. */
  "unconfirmed-write": { marker: string; sentAt: string };
  /** The ids of recently written Jira issues, which its search may not show yet, by site and project. */
  "jira-written": number[];
  /** The checks and remarks that were last read of a pull request, by the digest of its URL. */
  "pull-feedback": object;
  /** The entries of the attention list that were last read from services, by the machine that read them. */
  attention: { mark: string; entries: object[] };
}

export const cacheKey = async (text: string): Promise<string> => (await sha256(text)).slice(0, 32);

/** Stored values that may be lost without harm. An entry expires when it has not been used for one to two weeks. */
export class Cache<Kind extends keyof Cached> {
  readonly #entries: Collection<Cached[Kind]>;

  constructor(private host: Pick<Host, "now">, private store: Store | undefined, kind: Kind) {
    this.#entries = collection(`${kind}:`);
  }

  async get(key: string): Promise<Cached[Kind] | undefined> {
    if (!this.store) return;
    const recent = await this.#entries.get(this.store, this.#name(key, 0));
    const older = recent ?? await this.#entries.get(this.store, this.#name(key, 1));
    if (older && !recent) await this.set(key, older);
    return older;
  }

  set(key: string, value: Cached[Kind]): Promise<void> {
    return this.#change(async (store) => {
      await this.#entries.put(store, this.#name(key, 0), value);
      await this.#entries.deleteBefore(store, this.#week(1));
    });
  }

  delete(key: string): Promise<void> {
    return this.#change(async (store) => {
      for (const weeksAgo of [0, 1]) await this.#entries.delete(store, this.#name(key, weeksAgo));
    });
  }

  #week(weeksAgo: number): string {
    return String(Math.floor(this.host.now().getTime() / WEEK_MS) - weeksAgo).padStart(6, "0");
  }

  #name(key: string, weeksAgo: number): string {
    return `${this.#week(weeksAgo)}:${key}`;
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
