import { isAbsolute } from "node:path";
import type { Origin } from "../../store/items/origins.ts";
import { isClosed } from "../../store/records.ts";
import { exists } from "../../system/files/files.ts";
import { fold, shorten } from "../../system/text/text.ts";
import type { Backlog, Reading, SourceItem } from "./source.ts";

// Finds the items of a file that were imported before. A path does not identify a backlog, since files are moved, and
// Ralph reuses prd.json for each feature. Nor does an id, since many backlogs have an item 1. So a file continues an
// earlier list only if most of the items that the two share by id are also alike.

export interface Entry {
  item: SourceItem;
  /** Unique within the file. */
  key: string;
  origin?: Origin;
}

export interface Match {
  entries: Entry[];
  list: Origin["list"];
  /** Items of the same list that the file does not have. */
  absent: Origin[];
}

const IF_WRONG = "(for another backlog, use --separate)";
const DAY_MS = 24 * 60 * 60 * 1000;

export function matchEarlierImports(backlog: Backlog, stored: Origin[], { source, notes }: Reading): Match {
  const entries = withKeys(backlog.items, notes);
  // One table may be read as Jira's today and as a spreadsheet tomorrow.
  const kind = ["jira", "linear"].includes(backlog.format) ? "csv" : backlog.format;
  const lists = [...Map.groupBy(stored.filter(({ list }) => list.kind === kind), ({ list }) => list.id).values()];
  const file = { ...backlog, path: source };
  const ranked = lists.map((origins) => ({ origins, ...compare(entries, origins, file) }))
    .filter(({ isSame }) => isSame).sort((a, b) => b.alike - a.alike || Number(b.isNear) - Number(a.isNear));

  // Several lists match if parts of one backlog were imported one by one.
  const continued: Origin[] = [];
  for (const { origins } of ranked) {
    const { pairs, isSame, replaced } = compare(entries.filter(({ origin }) => !origin), origins, file);
    if (!isSame || (continued.length > 0 && pairs.size === 0)) continue;
    for (const [entry, origin] of pairs) entry.origin = origin;
    for (const origin of origins) continued.push(origin);
    // Likeness is only a guess, so the user is told wherever it could have joined two backlogs.
    const { path } = origins[0].list;
    if (path !== source && pairs.size > 0) notes.add(`Earlier imports that this one continues ${IF_WRONG}`, path);
    for (const { origin, item } of replaced) {
      const change = `${origin!.itemId} from "${shorten(origin!.fields.title, 40)}" to "${shorten(item.title, 40)}"`;
      notes.add(`Items that have the same id as before, but quite another title ${IF_WRONG}`, change);
    }
  }
  const paired = new Set(entries.map(({ origin }) => origin));
  const { id = crypto.randomUUID(), name } = continued[0]?.list ?? {};
  return {
    entries,
    list: { id, kind, name: backlog.name ?? name, path: source },
    absent: continued.filter((origin) => !paired.has(origin)),
  };
}

function withKeys(items: SourceItem[], notes: Reading["notes"]): Entry[] {
  const seen = new Map<string, number>();
  return items.map((item) => {
    const key = fold(item.id ?? `${item.section ?? ""}/${item.title}`);
    const count = (seen.get(key) ?? 0) + 1;
    seen.set(key, count);
    if (count > 1 && item.id) notes.add("Ids that several items share, of which each was imported", item.id);
    return { item, key: count > 1 ? `${key}\n${count}` : key };
  });
}

interface Comparison {
  pairs: Map<Entry, Origin>;
  /** How many pairs have more in common than their key. */
  alike: number;
  /** The entries of the other pairs. */
  replaced: Entry[];
  /** The file has the list's name or path. */
  isNear: boolean;
  /** The file continues the list. */
  isSame: boolean;
}

/** Pairs a file's entries with the items of one earlier list, by the surest signs first. */
function compare(entries: Entry[], origins: Origin[], file: Backlog & { path: string }): Comparison {
  const { name, path } = origins[0].list;
  const hasOtherName = !!name && !!file.name && name !== file.name;
  const isNear = !hasOtherName && ((!!name && name === file.name) || (path === file.path && exists(path)));
  const byKey = new Map(origins.map((origin) => [origin.key, origin]));
  const keys = new Set(entries.map(({ key }) => key));
  const pairs = new Map<Entry, Origin>();
  const taken = new Set<Origin>();
  const pairBy = (find: (entry: Entry) => Origin | undefined | false) => {
    for (const entry of entries) {
      const origin = !pairs.has(entry) && find(entry);
      if (!origin || taken.has(origin)) continue;
      pairs.set(entry, origin);
      taken.add(origin);
    }
    return pairs.size;
  };
  const byKeyIf = (test: (item: SourceItem, origin: Origin) => boolean) => ({ key, item }: Entry) =>
    byKey.has(key) && test(item, byKey.get(key)!) && byKey.get(key);

  pairBy(byKeyIf((item, origin) => fold(item.title) === fold(origin.fields.title) && !isOtherIssue(item, origin)));
  // Stories and rows are renumbered when one is put in between, and lines move to other headings.
  const byTitle = Map.groupBy(origins, ({ fields }) => fold(fields.title));
  const hasFixedIds = ["beads", "gh", "jira", "linear"].includes(file.format);
  const titles = Map.groupBy(entries, ({ item }) => fold(item.title));
  const hasMoved = ({ key, item }: Entry, origin: Origin) => {
    if (item.id && origin.hasId) {
      if (hasFixedIds) return !!item.createdAt && item.createdAt === origin.createdAt;
      return byKey.has(key) || keys.has(origin.key);
    }
    if (isNewWork(item, origin)) return false;
    // Many parents have a subtask such as "Add tests", and only the parent tells these apart.
    const title = fold(item.title);
    if (typeof item.parent !== "object" || byTitle.get(title)!.length + titles.get(title)!.length === 2) return true;
    return origin.key.split("\n")[0].endsWith(fold(`${item.parent.title}/${item.title}`));
  };
  const sameTitles = pairBy((entry) =>
    byTitle.get(fold(entry.item.title))
      ?.find((origin) => !taken.has(origin) && !isOtherIssue(entry.item, origin) && hasMoved(entry, origin))
  );
  const times = Map.groupBy(origins, ({ createdAt }) => createdAt);
  // Like wording proves little alone, since many stories have the same criteria.
  const isLikely = isNear || sameTitles > 0 || (!hasOtherName && isAbsolute(path) && !exists(path));
  const texts = Map.groupBy(origins, ({ fields }) => fields.description);
  const alike = pairBy(byKeyIf((item, origin) =>
    !isOtherIssue(item, origin) && (
      (!!item.webUrl && item.webUrl === origin.webUrl) ||
      (hasTimeOfDay(item) && item.createdAt === origin.createdAt && times.get(item.createdAt)!.length === 1) ||
      (isNear && hasFixedIds && file.format !== "gh") ||
      (isLikely && isRewordingOf(item.title, origin.fields.title)) ||
      (isLikely && !!item.description && item.description === origin.fields.description &&
        texts.get(item.description)!.length === 1)
    )
  ));
  const unlike = entries.filter((entry) =>
    !pairs.has(entry) && byKey.has(entry.key) && !taken.has(byKey.get(entry.key)!)
  );
  pairBy(byKeyIf((item, origin) => !isOtherIssue(item, origin) && (hasFixedIds || !isNewWork(item, origin))));
  const result = { pairs, alike, isNear, replaced: unlike.filter((entry) => pairs.has(entry)) };

  if (hasOtherName) return { ...result, isSame: sameTitles >= 2 && unlike.length === 0 };
  if (entries.some(({ item }) => item.id) && origins.some(({ hasId }) => hasId)) {
    return { ...result, isSame: isNear ? alike >= unlike.length : alike > unlike.length };
  }
  // Without ids there is nothing to disagree on, so the titles in common have to be most of the shorter list.
  const shorter = Math.min(entries.length, origins.length);
  const wasMoved = !exists(path);
  const isMostOf = (size: number) => wasMoved ? alike * 2 >= size : alike * 2 > size;
  const size = alike > 1 || wasMoved ? shorter : Math.max(entries.length, origins.length);
  return { ...result, isSame: isNear || (alike > 0 && isMostOf(size)) };
}

/** People reuse the number or the title of a finished item. Pairing the two would leave the new one closed. */
function isNewWork(item: SourceItem, origin: Origin): boolean {
  return item.state === "open" && isClosed(origin.status);
}

/** Two exports may give times in different zones, so only a day's difference shows that these are two issues. */
function isOtherIssue(item: SourceItem, origin: Origin): boolean {
  if (item.webUrl && origin.webUrl && item.webUrl !== origin.webUrl) {
    return !item.createdAt || item.createdAt !== origin.createdAt;
  }
  return Math.abs(Date.parse(item.createdAt ?? "") - Date.parse(origin.createdAt ?? "")) > DAY_MS;
}

function hasTimeOfDay({ createdAt }: SourceItem): boolean {
  return !!createdAt && !createdAt.endsWith("T00:00:00.000Z");
}

/** Whether one title is the other with words added. */
function isRewordingOf(a: string, b: string): boolean {
  const [first, second] = [a, b].map((title) => new Set(fold(title).match(/[\p{L}\p{N}]+/gu)));
  return first.isSubsetOf(second) || second.isSubsetOf(first);
}
