import { basename } from "node:path";
import { type ItemFile, itemFileFrom, type JsonRecords, parseRecords } from "../../store/items/file.ts";
import type { ErrorCode } from "../../system/error-codes.ts";
import { NexusError, usageError } from "../../system/errors.ts";
import { isRecord } from "../../system/text/json.ts";
import { isBeads, readBeads } from "./readers/beads.ts";
import { isGh, readGh } from "./readers/gh.ts";
import { isJira, readJira } from "./readers/jira.ts";
import { isLinear, readLinear } from "./readers/linear.ts";
import { isRalph, readRalph } from "./readers/ralph.ts";
import { COLUMNS, hasTitleColumn, headerScore, isSpreadsheet, readSpreadsheet } from "./readers/spreadsheet.ts";
import { isTaskMaster, readTaskMaster } from "./readers/task-master.ts";
import { invalid, keyOf, Row } from "./row.ts";
import { type Backlog, type Format, FORMATS, type Reading } from "./source.ts";

// Recognises a file's format, and hands it to that format's reader. Readers that need a library are loaded on demand.

export type Content = Backlog | (ItemFile & { format: "devnexus" });

const JSON_FORMATS: readonly Format[] = ["devnexus", "beads", "task-master", "ralph", "gh"];
const TABLE_FORMATS: readonly Format[] = ["jira", "linear", "csv"];

/** `text` is undefined for a folder. `limited` is false for the files of DevNexus 0.1. */
export async function readContent(
  text: string | undefined,
  reading: Reading,
  { format, limited }: { format?: Format; limited: boolean },
): Promise<Content> {
  const { source } = reading;
  if (text === undefined) {
    if (format && format !== "backlog-md") {
      throw usageError(`${source} is a folder, and only Backlog.md is read from one.`, "Name the file.");
    }
    return (await import("./readers/backlog-md.ts")).readBacklogFolder(reading);
  }
  if (!text.trim()) throw new NexusError("invalid_json", `${source} is empty.`, "Export the backlog again.");
  if (format ? JSON_FORMATS.includes(format) : looksLikeJson(text, source)) {
    return readJson(await parseRecords(text, source), reading, { format, limited });
  }
  const order = /\.(md|markdown)$/i.test(source) ? [readMarkdown, readTable] : [readTable, readMarkdown];
  for (const read of format ? [TABLE_FORMATS.includes(format) ? readTable : readMarkdown] : order) {
    const backlog = await read(text, reading, format);
    if (backlog) return backlog;
  }
  const json = await parseRecords(text, source).catch(() => {
    const reason = "It is not JSON, and has neither boxes like - [ ] nor a header like Title,Status.";
    // Scripts know this code from the releases that imported only JSON.
    throw unrecognised(source, reason, "invalid_json");
  });
  return readJson(json, reading, { limited });
}

export function looksLikeJson(text: string, source: string): boolean {
  if (/\.(jsonl?|ndjson)$/i.test(source)) return true;
  // A checklist or a sheet's title may start with a bracket too.
  return /^\s*(```\w*\s*)?($|\{|\/[/*]|\[\s*([{/"\d]|\[(?![a-z])|\]?\s*(```\s*)?$))/i.test(text);
}

function unrecognised(source: string, reason: string, code: ErrorCode = "invalid_import"): NexusError {
  return new NexusError(
    code,
    `${source} is not in a format that can be imported. ${reason}`,
    `Nothing was imported. If it is one of these, name it with --format: ${Object.keys(FORMATS).join(", ")}.`,
  );
}

function readJson(
  json: JsonRecords,
  reading: Reading,
  { format, limited }: { format?: Format; limited: boolean },
): Content {
  const { source } = reading;
  const records = json.lines ? json.lines.map(({ value }) => value) : [json.value].flat();
  const rows = () =>
    records.map((record, index) =>
      Row.of(record, `${source}, ${json.lines ? `line ${json.lines[index].line}` : `item ${index + 1}`}`, reading)
    );
  const whole = records.length === 1 ? records[0] : undefined;
  switch (format ?? (limited ? jsonFormatOf(records, source) : "devnexus")) {
    case "beads":
      return readBeads(rows());
    case "gh":
      return readGh(rows());
    case "ralph":
      return readRalph(whole ?? records, reading);
    case "task-master":
      return readTaskMaster(whole ?? records, reading);
    default:
      return { ...itemFileFrom(json, source, { limited }), format: "devnexus" };
  }
}

function jsonFormatOf(records: unknown[], source: string): Format {
  const whole = records.length === 1 ? records[0] : undefined;
  const listed = isRecord(whole) && Array.isArray(whole.items) ? whole.items : undefined;
  if (!listed && isRalph(whole)) return "ralph";
  if (!listed && isTaskMaster(whole)) return "task-master";
  if (records.some(isBeads)) return "beads";
  if (records.length > 0 && records.every(isGh)) return "gh";
  if (isRecord(whole) && !("title" in whole) && !("items" in whole)) {
    throw unrecognised(source, "It has no title, items, tasks or userStories.");
  }
  for (const record of listed ?? records) {
    const key = isRecord(record) && !("provider" in record) && foreignKeyOf(record);
    if (key) throw unrecognised(source, `Reading it as DevNexus items would lose what its key "${key}" holds.`);
  }
  return "devnexus";
}

const STATUS_KEY = /^(state|status|(is)?(done|completed?|closed|resolved|checked)(at)?|passes|resolution)$/;
const TEXT_KEY = /^(body|description|desc|details|content|text)$/;
const ITEMS_KEY = /(tasks|items|issues|stories|cards|todos|tickets|children)$/;
const OWN_KEYS = new Set(["description", "status", "closedAt"]);

/** A key that no item has, and that seems to hold this record's status, its text or further items. */
function foreignKeyOf(record: Record<string, unknown>): string | undefined {
  // Nothing is lost with a key that is false or empty.
  return Object.keys(record).filter((key) => record[key] && !OWN_KEYS.has(key)).find((key) => {
    const value = record[key];
    return (!record.status && STATUS_KEY.test(keyOf(key))) ||
      (!record.description && TEXT_KEY.test(keyOf(key))) ||
      (ITEMS_KEY.test(keyOf(key)) && Array.isArray(value) && value.some((each) => isRecord(each) && "title" in each));
  });
}

async function readTable(text: string, reading: Reading, format?: Format): Promise<Backlog | undefined> {
  const { findHeader, readRows } = await import("./readers/table.ts");
  const header = findHeader(text, headerScore);
  if (!header || !hasTitleColumn(header.keys)) {
    if (!format && !/\.[ct]sv$/i.test(reading.source)) return undefined;
    throw invalid(`${reading.source} has no header with a column for the title.`, "Name that column Title.");
  }
  const { keys } = header;
  // A line that just says "To do" is more often the start of a checklist than a table's only column.
  if (!format && keys.length === 1 && /^\s*([-*+] |#)/m.test(text)) return undefined;
  format ??= isJira(keys) ? "jira" : isLinear(keys) ? "linear" : isSpreadsheet(keys) ? "csv" : undefined;
  if (!format) return undefined;
  const rows = readRows(text, header, format === "jira" ? ["Summary"] : COLUMNS.title, reading);
  if (rows.length === 0) throw invalid(`${reading.source} has no row with a title below its header.`);
  if (!rows[0].has(...COLUMNS.status, ...COLUMNS.done, "Status Category")) {
    reading.notes.add("Columns that the file lacks, so that its new items count as open", "Status");
  }
  return format === "jira" ? readJira(rows) : format === "linear" ? readLinear(rows) : readSpreadsheet(rows);
}

async function readMarkdown(text: string, reading: Reading, format?: Format): Promise<Backlog | undefined> {
  if (format === "backlog-md" || (!format && /^\s*---/.test(text))) {
    const { isTaskFile, readTaskFile } = await import("./readers/backlog-md.ts");
    if (format || isTaskFile(text)) return readTaskFile(text, reading);
  }
  // Any README has bullets, so they are items only in a file that is meant as a list.
  const plainBullets = !!format || /to-?do|backlog|tasks/i.test(basename(reading.source));
  const backlog = (await import("./readers/checklist.ts")).readChecklist(text, reading, { plainBullets });
  if (backlog.items.length > 0) return backlog;
  if (format) throw invalid(`${reading.source} has no list.`, "Write each item on a line that starts with - [ ].");
  reading.leftOut.clear();
}
