import { DEFAULT_PRIORITY, PRIORITIES } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { isRecord } from "../../system/text/json.ts";
import { quoted } from "../../system/text/text.ts";
import type { Reading, SourceItem } from "./source.ts";
import { isYes, plainWord, priorityOf, statusMeaning, timeOf } from "./vocabulary.ts";

/**
 * A JSON object, YAML front matter or CSV row. Names match in any case and spelling, and may repeat. The row remembers
 * which fields were asked for, so that no reader can drop one in silence.
 */
export class Row {
  readonly #fields = new Map<string, { name: string; values: unknown[]; isRead: boolean }>();

  constructor(entries: [string, unknown][], readonly where: string, readonly reading: Reading) {
    for (const [name, value] of entries) {
      const key = keyOf(name);
      if (!this.#fields.has(key)) this.#fields.set(key, { name, values: [], isRead: false });
      this.#fields.get(key)!.values.push(...[value].flat().filter((each) => !isBlank(each)));
    }
  }

  static of(value: unknown, where: string, reading: Reading): Row {
    if (isRecord(value)) return new Row(Object.entries(value), where, reading);
    throw invalid(`${where} must be an object, but is ${quoted(value)}.`);
  }

  has(...names: string[]): boolean {
    return names.some((name) => this.#fields.has(keyOf(name)));
  }

  /** What is not blank in all the fields with these names. */
  values(...names: string[]): unknown[] {
    return names.flatMap((name) => {
      const field = this.#fields.get(keyOf(name));
      if (field) field.isRead = true;
      return field?.values ?? [];
    });
  }

  /** Marks fields as read that only repeat what others say. */
  skip(...names: string[]): void {
    this.values(...names);
  }

  texts(...names: string[]): string[] {
    return names.flatMap((name) =>
      this.values(name).map((value) => {
        if (typeof value !== "object") return String(value).trim();
        throw invalid(`${this.where}: ${name} must be text, but is ${quoted(value)}.`);
      })
    );
  }

  /** The first value under the first of these names that has one. Any other value is reported as left out. */
  text(...names: string[]): string | undefined {
    for (const name of names) {
      const [first, ...others] = this.texts(name);
      if (others.some((other) => other !== first)) this.reading.leftOut.add("Further values of a field", name);
      if (first !== undefined) return first;
    }
  }

  title(...names: string[]): string {
    const title = this.text(...names);
    if (title === undefined) throw invalid(`${this.where} has no ${names[0]}.`);
    return title.replace(/\s*\n\s*/g, " ");
  }

  /** Like `texts`, but one text may hold several values. Undefined if there is no such field. */
  list(names: string[], separator = /[,;\n]/): string[] | undefined {
    if (!this.has(...names)) return undefined;
    return this.texts(...names).flatMap((text) => text.split(separator)).map((each) => each.trim()).filter(Boolean);
  }

  rows(name: string): Row[] {
    return this.values(name).map((value, index) => Row.of(value, `${this.where}, ${name}[${index}]`, this.reading));
  }

  /** Joins the fields `main`, and then each of `sections` under its heading. */
  description(main: string[], sections: Record<string, string[]> = {}): string | null | undefined {
    if (!this.has(...main, ...Object.values(sections).flat())) return undefined;
    const parts = Object.entries(sections).flatMap(([heading, names]) => {
      const texts = this.values(...names).map((value) =>
        typeof value === "object" ? JSON.stringify(value) : String(value).trim()
      );
      const body = texts.length > 1 ? texts.map((text) => `- ${text}`).join("\n") : texts[0];
      return body ? `## ${heading}\n\n${body}` : [];
    });
    return [...new Set(this.texts(...main)), ...parts].join("\n\n") || null;
  }

  /** The first of `words` whose meaning is known decides. What the user says of a word comes before all else. */
  status(...words: (string | undefined)[]): Pick<SourceItem, "state" | "caveat"> {
    const given = words.filter((word) => word !== undefined);
    const mapped = given.map((word) => this.reading.statusWords.get(plainWord(word))).find(Boolean);
    if (mapped || given.length === 0) return { state: mapped };
    const word = given.find(statusMeaning);
    if (!word) return { caveat: { kind: "unknown", word: given[0] } };
    const meaning = statusMeaning(word)!;
    if (meaning !== "started" && meaning !== "waiting") return { state: meaning };
    return { state: "open", caveat: { kind: meaning, word } };
  }

  /** Fields such as Blocked or Archived set an item aside, whatever its status. Any value but a no counts. */
  setAsideBy(...names: string[]): Pick<SourceItem, "caveat"> {
    const isSet = (value: unknown) => plainWord(String(value)) !== "" && isYes(String(value)) !== false;
    const [word] = names.filter((name) => this.values(name).some(isSet));
    return word && !this.reading.statusWords.has(plainWord(word)) ? { caveat: { kind: "waiting", word } } : {};
  }

  /** A yes-or-no field such as `passes`, as a word for `status`. */
  doneWord(...names: string[]): string | undefined {
    const word = this.text(...names);
    if (word === undefined) return this.has(...names) ? "open" : undefined;
    return isYes(word) || /^\d+[-/.]\d+[-/.]\d+/.test(word) ? "done" : isYes(word) === false ? "open" : word;
  }

  priority(...names: string[]): number | undefined {
    const word = this.text(...names);
    if (word === undefined) return this.has(...names) ? DEFAULT_PRIORITY : undefined;
    const priority = priorityOf(word);
    const lowest = PRIORITIES.at(-1)!;
    if (priority === undefined) this.reading.leftOut.add("Priorities that are not known", word);
    else if (priority > lowest) this.reading.notes.add(`Priorities that became ${lowest}, the lowest`, word);
    return priority === undefined ? undefined : Math.min(priority, lowest);
  }

  time(...names: string[]): string | undefined {
    const text = this.text(...names);
    const time = text === undefined ? undefined : timeOf(text);
    if (text && !time) this.reading.leftOut.add("Dates that are not written like 2026-01-31", names[0]);
    return time;
  }

  /** Reports the fields that hold something and were not read. */
  finish(): void {
    for (const { name, values, isRead } of this.#fields.values()) {
      if (!isRead && values.length > 0) this.reading.leftOut.add("Fields", name);
    }
  }
}

export function invalid(message: string, hint = "Nothing was imported. Correct it and try again."): NexusError {
  return new NexusError("invalid_import", message, hint);
}

/** `#` is a common name for the column of ids, and has no letter to keep. */
export function keyOf(name: string): string {
  return /^\w+$/.test(name) ? name.replaceAll("_", "").toLowerCase() : plainWord(name) || name.trim();
}

function isBlank(value: unknown): boolean {
  return value === null || value === undefined || (typeof value === "string" && !value.trim());
}
