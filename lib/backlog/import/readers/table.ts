import { parse } from "csv-parse/sync";
import { messageOf } from "../../../system/errors.ts";
import { invalid, keyOf, Row } from "../row.ts";
import type { Reading } from "../source.ts";

// CSV as people save it, for the readers of Jira, Linear and spreadsheets.

const DELIMITERS = [",", ";", "\t", "|"];
/** The header is looked for in this many rows. */
const TOP_ROWS = 30;
/** A row of sums, or the end of the Markdown fence in which the table was pasted. */
const FOOTER = /^((grand |sub)?totals?:?|```)$/i;

export interface Header {
  /** The columns' names, by `keyOf`. */
  keys: string[];
  names: string[];
  delimiter: string;
  line: number;
}

interface Line {
  cells: string[];
  /** The line on which the row ends. */
  line: number;
}

/** Tries each delimiter on the first rows, and returns the row that `score` rates highest and above zero. */
export function findHeader(text: string, score: (keys: string[]) => number): Header | undefined {
  const declared = text.match(/^\s*"?sep=(.)/i)?.[1];
  let best: Header | undefined;
  let bestScore = 0;
  for (const delimiter of declared ? [declared] : DELIMITERS) {
    for (const { cells: names, line } of parseLines(text, delimiter, { to: TOP_ROWS, skip_records_with_error: true })) {
      const keys = names.map(keyOf);
      const its = score(keys);
      if (its > bestScore) [best, bestScore] = [{ keys, names, delimiter, line }, its];
    }
  }
  return best;
}

/** The rows below the header that have something in one of the columns `titles`. */
export function readRows(text: string, header: Header, titles: string[], reading: Reading): Row[] {
  const { source, leftOut, notes } = reading;
  let lines: Line[];
  try {
    lines = parseLines(text, header.delimiter);
  } catch (error) {
    const hint = 'Put a cell that has a quote or a line break in quotes, and write a quote in it as "".';
    throw invalid(`${source} is not valid CSV: ${messageOf(error)}.`, hint);
  }
  const titleColumn = titles.map((title) => header.keys.indexOf(keyOf(title))).find((index) => index >= 0);
  if (titleColumn === undefined) throw invalid(`${source} has no column named ${titles[0]}.`);
  const width = header.keys.findLastIndex(Boolean) + 1;
  return lines.flatMap(({ cells, line }) => {
    const where = `line ${line}`;
    const leaveOut = (what: string) => {
      leftOut.add(what, where);
      return [];
    };
    if (line === header.line || cells.every((cell) => !cell.trim()) || /^sep=/i.test(cells[0])) return [];
    if (line < header.line) return leaveOut("Rows above the header");
    if (header.keys.every((key, index) => key === keyOf(cells[index] ?? ""))) return [];
    if (cells.slice(header.keys.length).some((cell) => cell.trim())) {
      const hint = `Put a cell that has ${JSON.stringify(header.delimiter)} in it in quotes.`;
      throw invalid(`${source}, ${where} has ${cells.length} cells, but the header has ${header.keys.length}.`, hint);
    }
    const title = cells[titleColumn]?.trim();
    if (!title) return leaveOut("Rows without a title");
    if (FOOTER.test(title) || (cells.length === 1 && header.keys.includes("issuekey"))) {
      return leaveOut("Rows that are not items");
    }
    if (cells.length < width) notes.add("Rows with fewer cells than the header", where);
    const entries = header.names.map((name, index): [string, string] => [
      name.trim() || `column ${index + 1}`,
      // Exports put an apostrophe before text that a spreadsheet would take for a formula.
      (cells[index] ?? "").replace(/^'(?=[-+=@>])/, ""),
    ]);
    return new Row(entries, `${source}, ${where}`, reading);
  });
}

function parseLines(text: string, delimiter: string, options = {}): Line[] {
  const lines: Line[] = [];
  parse(text, {
    delimiter,
    record_delimiter: "\n",
    relax_column_count: true,
    relax_quotes: true,
    // A space may come between a comma and a quoted cell. With tabs, trimming would swallow empty cells.
    ltrim: delimiter !== "\t",
    on_record: (cells: string[], context: { lines: number }) => void lines.push({ cells, line: context.lines }),
    ...options,
  });
  return lines;
}
