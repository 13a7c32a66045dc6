import { fold } from "../../system/text/text.ts";
import { ITEM_STATUSES, type ItemStatus } from "../records.ts";
import { placeholders, type SqlValue, type Store } from "../store.ts";
import { assigneeTag, labelTag, searchable, type StoredItem, storedItems } from "./items.ts";

export interface ItemFilter {
  /** Any of these. */
  statuses?: readonly ItemStatus[];
  /** All of these. */
  labels?: readonly string[];
  assignees?: readonly string[];
  /** None of these, in any case. */
  excludeLabels?: readonly string[];
  /** A part of the id, title or description, in any case. */
  search?: string | null;
  /** Ids that pass `statuses` whatever status is stored for them. */
  anyStatusIds?: readonly string[];
}

/** Up to this many matches, it is quicker to start from an index's matches than to test items in their order. */
const MAX_CANDIDATES = 2000;

/** The `FROM … WHERE …` of a query over `items i`. */
interface Selection {
  sql: string;
  values: SqlValue[];
}

/** The items after `afterSeq`, in the order of their creation. */
export async function listItems(
  store: Store,
  component: string,
  filter: ItemFilter,
  { afterSeq = 0, limit = Number.MAX_SAFE_INTEGER } = {},
): Promise<StoredItem[]> {
  const { sql, values } = await select(store, component, filter, "items_by_creation");
  const query = `SELECT i.seq, i.record ${sql} AND i.seq > ? ORDER BY i.seq LIMIT ?`;
  return storedItems(store, query, ...values, afterSeq, limit);
}

/** The items by priority and then age, without those that an open item of `localComponents` blocks. */
export async function urgentItems(
  store: Store,
  component: string,
  filter: ItemFilter,
  { localComponents, limit }: { localComponents: string[]; limit: number },
): Promise<StoredItem[]> {
  const unblocked = `NOT EXISTS (
    SELECT 1 FROM item_blockers b CROSS JOIN items blocker
    WHERE b.item = i.seq AND b.component IN (${placeholders(localComponents)})
      AND blocker.project = i.project AND blocker.component = b.component AND blocker.id = b.id
      AND blocker.status NOT IN ('done', 'wont_do'))`;
  const found = new Map<number, StoredItem>();
  const collect = async (part: ItemFilter, onlyIds?: readonly string[]) => {
    const { sql, values } = await select(store, component, part, "items_by_urgency", onlyIds);
    const query = `SELECT i.seq, i.record ${sql} AND ${unblocked} ORDER BY i.priority, i.created_at, i.seq LIMIT ?`;
    for (const each of await storedItems(store, query, ...values, ...localComponents, limit)) found.set(each.seq, each);
  };
  // One status at a time is already in order in the index, so nothing has to sort the whole backlog.
  for (const status of filter.statuses ?? ITEM_STATUSES) {
    await collect({ ...filter, statuses: [status], anyStatusIds: [] });
  }
  if (filter.anyStatusIds?.length) await collect({ ...filter, statuses: undefined }, filter.anyStatusIds);
  const age = ({ item }: StoredItem) => Date.parse(item.createdAt);
  return [...found.values()].sort((a, b) => a.item.priority - b.item.priority || age(a) - age(b) || a.seq - b.seq)
    .slice(0, limit);
}

async function select(
  store: Store,
  component: string,
  filter: ItemFilter,
  index: string,
  onlyIds?: readonly string[],
): Promise<Selection> {
  const conditions = ["i.project = ?", "i.component = ?"];
  const values: SqlValue[] = [store.project, component];
  const require = (condition: string, ...its: SqlValue[]) => {
    conditions.push(condition);
    values.push(...its);
  };

  const { statuses, anyStatusIds = [], excludeLabels = [] } = filter;
  if (statuses) {
    const exempt = anyStatusIds.length > 0 ? ` OR i.id IN (${placeholders(anyStatusIds)})` : "";
    require(`(i.status IN (${placeholders(statuses)})${exempt})`, ...statuses, ...anyStatusIds);
  }
  const tags = [...filter.labels?.map(labelTag) ?? [], ...filter.assignees?.map(assigneeTag) ?? []];
  for (const tag of tags) {
    // PostgreSQL's index has only the start of each tag.
    const [byStart, ...start] = store.server ? [" AND left(tag, 200) = left(?, 200)", tag] : [""];
    require(`EXISTS (SELECT 1 FROM item_tags WHERE item = i.seq AND tag = ?${byStart})`, tag, ...start);
  }
  if (excludeLabels.length > 0) {
    const folded = excludeLabels.map((label) => fold(labelTag(label)));
    require(
      `NOT EXISTS (SELECT 1 FROM item_tags WHERE item = i.seq AND folded IN (${placeholders(folded)}))`,
      ...folded,
    );
  }
  const search = filter.search && searchable(filter.search);
  if (search) require(`${store.server ? "strpos" : "instr"}(i.search_text, ?) > 0`, search);
  if (onlyIds) require(`i.id IN (${placeholders(onlyIds)})`, ...onlyIds);

  // PostgreSQL keeps statistics, so its planner needs no index hint.
  if (store.server) return { sql: `FROM items i WHERE ${conditions.join(" AND ")}`, values };
  if (onlyIds) return { sql: `FROM items i INDEXED BY items_by_id WHERE ${conditions.join(" AND ")}`, values };
  const candidates = await fewCandidates(store, tags, search);
  if (candidates) require("i.seq IN (SELECT value FROM json_each(?))", JSON.stringify(candidates));
  // SQLite has no statistics here, so it needs an index hint.
  const indexHint = candidates ? "NOT INDEXED" : `INDEXED BY ${index}`;
  return { sql: `FROM items i ${indexHint} WHERE ${conditions.join(" AND ")}`, values };
}

/** A short list that includes every match, if one of the indexes yields one. */
async function fewCandidates(store: Store, tags: string[], search?: string | null): Promise<number[] | undefined> {
  const probes = tags.map((tag) => ["SELECT item AS seq FROM item_tags WHERE tag = ?", tag]);
  if (search) probes.unshift(searchProbe(search));
  for (const [sql, ...values] of probes) {
    const rows = await store.all<{ seq: number }>(`${sql} LIMIT ${MAX_CANDIDATES + 1}`, ...values);
    if (rows.length <= MAX_CANDIDATES) return rows.map(({ seq }) => seq);
  }
}

const MOST_TRIGRAMS = 40;

function searchProbe(search: string): string[] {
  const characters = [...search];
  if (characters.length < 3) {
    // A search shorter than a trigram is matched as the prefix of one.
    return [
      "SELECT doc AS seq FROM item_search_terms WHERE term >= ? AND term <= ?",
      search,
      `${search}\u{10ffff}\u{10ffff}`,
    ];
  }
  const trigrams = new Set(characters.slice(2).map((_, start) => characters.slice(start, start + 3).join("")));
  const query = [...trigrams].slice(0, MOST_TRIGRAMS).map((trigram) => `"${trigram.replaceAll('"', '""')}"`).join(" ");
  return ["SELECT rowid AS seq FROM item_search WHERE item_search MATCH ?", query];
}
