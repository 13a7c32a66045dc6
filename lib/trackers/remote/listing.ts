import { usageError } from "../../system/errors.ts";
import { mapLimited } from "../../system/map-limited.ts";
import { fold, quoted } from "../../system/text/text.ts";
import type { Backend, Issue, Scan } from "./backend.ts";
import { includesName, withPlainAssignees } from "./labels.ts";

/** Applies the filter again, since a service may return more than was asked for. */
function matches({ item, allLabels, assigneeNames }: Issue, filter: Scan): boolean {
  const { statuses, anyStatusIds, labels = [], excludeLabels = [], assignees = [], search } = filter;
  return (!statuses || statuses.includes(item.status) || Boolean(anyStatusIds?.includes(item.id))) &&
    labels.every((label) => includesName(allLabels, label)) &&
    !excludeLabels.some((label) => includesName(allLabels, label)) &&
    assignees.every((name) => includesName(assigneeNames.flat(), name)) &&
    (!search || [item.id, item.title, item.description ?? ""].some((text) => fold(text).includes(fold(search))));
}

type Position = [createdAt: number, number: number];

const positionOf = ({ item, number }: Issue): Position => [Date.parse(item.createdAt), number];
const compare = (a: Position, b: Position) => a[0] - b[0] || a[1] - b[1];

/** A place in the order of creation, which stays right when items before it are closed. */
export function cursorAt(issue: Issue): string {
  return positionOf(issue).join("-");
}

function parseCursor(cursor: string): Position {
  if (/^\d{1,14}-\d{1,15}$/.test(cursor)) return cursor.split("-").map(Number) as Position;
  throw usageError(`${quoted(cursor)} is not a cursor of this list.`, "Pass the nextCursor of the page before.");
}

/** The issues that match, oldest first. A page is fetched only when it is needed. */
export async function* matching(backend: Backend, given: Scan, cursor?: string): AsyncGenerator<Issue> {
  const filter = withPlainAssignees(given);
  const after = cursor === undefined ? undefined : parseCursor(cursor);
  const lists = backend.scan({ ...filter, createdSince: after && new Date(after[0]).toISOString() });
  const named = (await inParallel(filter.anyStatusIds ?? [], backend.read)).filter((issue) => issue !== undefined)
    .sort((a, b) => compare(positionOf(a), positionOf(b)));
  const sources = [...lists.map((list) => list[Symbol.asyncIterator]()), named.values()];
  const heads: (Issue | undefined)[] = await Promise.all(sources.map(async (each) => (await each.next()).value));
  for (const seen = new Set<string>(); heads.some(Boolean);) {
    const oldest = heads.filter((head) => head !== undefined)
      .reduce((a, b) => compare(positionOf(a), positionOf(b)) <= 0 ? a : b);
    const isNew = !seen.has(oldest.item.id) && (!after || compare(positionOf(oldest), after) > 0);
    if (isNew && matches(oldest, filter)) yield oldest;
    seen.add(oldest.item.id);
    const index = heads.indexOf(oldest);
    heads[index] = (await sources[index].next()).value;
  }
}

/** Few enough for the services' limits on requests at one time. */
const AT_ONCE = 6;

export function inParallel<In, Out>(inputs: readonly In[], work: (input: In) => Promise<Out>): Promise<Out[]> {
  return mapLimited(inputs, AT_ONCE, work);
}
