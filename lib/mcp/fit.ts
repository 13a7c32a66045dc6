import { toJson } from "../command/output/output.ts";
import { isRecord } from "../system/text/json.ts";
import { shorten } from "../system/text/text.ts";

/** Under 16 KB, with room for the message around a result and for the note on what was left out. */
export const RESULT_BYTES = 14_000;
const SHORTEST_TEXT = 200;
const MOST_NOTES = 12;

/** Chronological lists, which are cut at the start so that the newest entries stay. */
const HISTORIES =
  /(^|\.)(attempts|feedback|comments|cycles|runs|notes|blockers|verification|publicationDecisions|commitIds)$/;

/** The size of a value on the wire, where its JSON is itself a JSON string. */
export function wireBytes(value: unknown): number {
  return new TextEncoder().encode(JSON.stringify(toJson(value))).length;
}

/** All the texts, or all the lists, at one path such as `comments[].body`. */
interface Place {
  isList: boolean;
  /** The greatest length, before and after cutting. */
  whole: number;
  kept: number;
  bytes: number;
}

/** Cuts the heaviest texts and lists of a result until it fits, and says what was cut. No key is dropped. */
export function fit<Result extends object>(result: Result): { fitted: Result; cuts: string[] } {
  if (wireBytes(result) <= RESULT_BYTES) return { fitted: result, cuts: [] };
  const caps = new Map<string, number>();
  while (true) {
    const places = new Map<string, Place>();
    const fitted = cut(result, "", caps, places) as Result;
    const excess = wireBytes(fitted) - RESULT_BYTES;
    const [path, place] = [...places].reduce((most, each) => gainOf(each[1]) > gainOf(most[1]) ? each : most);
    if (excess <= 0 || gainOf(place) === 0) {
      const cuts = [...places].filter(([, { whole, kept }]) => kept < whole).map(describe);
      const more = cuts.length > MOST_NOTES ? [`and ${cuts.length - MOST_NOTES} more`] : [];
      return { fitted, cuts: [...cuts.slice(0, MOST_NOTES), ...more] };
    }
    const share = Math.min(0.95, Math.max(0.6, 1 - excess / place.bytes), RESULT_BYTES / place.bytes);
    caps.set(path, Math.max(place.isList ? 1 : SHORTEST_TEXT, Math.floor(place.kept * share)));
  }
}

/** Ranks what to cut next. Lists are weighted down, so that the texts and lists inside them are cut first. */
function gainOf({ isList, kept, bytes }: Place): number {
  if (isList) return bytes * 0.5 * (1 - 1 / Math.max(1, kept));
  return kept > SHORTEST_TEXT ? bytes : 0;
}

function cut(value: unknown, path: string, caps: Map<string, number>, places: Map<string, Place>): unknown {
  if (isRecord(value)) {
    return Object.fromEntries(
      Object.entries(value).map(([key, child]) => [key, cut(child, path ? `${path}.${key}` : key, caps, places)]),
    );
  }
  if (typeof value !== "string" && !Array.isArray(value)) return value;
  const cap = caps.get(path) ?? RESULT_BYTES;
  const kept = typeof value === "string"
    ? shorten(value, cap)
    : (HISTORIES.test(path) ? value.slice(-cap) : value.slice(0, cap))
      .map((each) => cut(each, `${path}[]`, caps, places));
  const before = places.get(path) ?? { whole: 0, kept: 0, bytes: 0 };
  places.set(path, {
    isList: Array.isArray(value),
    whole: Math.max(before.whole, value.length),
    kept: Math.max(before.kept, kept.length),
    bytes: before.bytes + wireBytes(kept),
  });
  return kept;
}

function describe([path, { isList, whole, kept }]: [string, Place]): string {
  const name = shorten(path, 70);
  return isList
    ? `${name}: the ${HISTORIES.test(path) ? "last" : "first"} ${kept} of ${whole}`
    : `${name}: the first ${kept} of ${whole} characters`;
}
