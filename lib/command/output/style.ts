import { eastAsianWidth } from "get-east-asian-width";

/** Lines for people. Lists are flattened, and what is false or absent is left out. */
export type Text = string | false | null | undefined | Text[];

export function linesOf(text: Text): string[] {
  if (Array.isArray(text)) return text.flatMap(linesOf);
  return typeof text === "string" ? [text] : [];
}

const GOOD = /^(done|completed|ready|passed|confirmed|landed|clean|matched)$/;
const BAD = /^(failed|blocked|contradicted|unknown|preexisting|invalid|conflict|mismatched)$/;
const BUSY = /^(in_progress|started|active|locked|backoff|submitted|warning)$/;

const GAP = "  ";
const BAND_INDENT = "    ";
const WIDEST_TEXT = 100;
const LEAST_LAST_COLUMN = 20;

// deno-lint-ignore no-control-regex
const COLOUR_CODE = /\x1b\[\d+m/g;

/** Colour and layout for one stream. */
export class Style {
  /** `columns` is infinite where nothing should be cut short, as in a pipe. `firstSteps` go before a next command. */
  constructor(readonly colour = false, readonly columns = Infinity, readonly firstSteps: string[] = []) {}

  #paint(on: number, off: number): (text: string) => string {
    return (text) => this.colour && text ? `\x1b[${on}m${text}\x1b[${off}m` : text;
  }

  readonly bold: (text: string) => string = this.#paint(1, 22);
  readonly dim: (text: string) => string = this.#paint(2, 22);
  readonly red: (text: string) => string = this.#paint(31, 39);
  readonly green: (text: string) => string = this.#paint(32, 39);
  readonly yellow: (text: string) => string = this.#paint(33, 39);
  readonly cyan: (text: string) => string = this.#paint(36, 39);

  /** A status word, in the colour of its meaning. */
  status(word: string): string {
    if (GOOD.test(word)) return this.green(word);
    if (BAD.test(word)) return this.red(word);
    return BUSY.test(word) ? this.yellow(word) : word;
  }

  /** The command to try next, after an empty line. */
  next(...commands: string[]): string[] {
    const steps = [...this.firstSteps, ...commands.map((line) => `dev-nexus ${line}`)];
    return ["", ...steps.map((line, index) => `${this.dim(index ? "     " : "Next:")} ${this.cyan(line)}`)];
  }

  /** Breaks text between words to fit a terminal. The first line starts with `first`, and the others with `indent`. */
  wrap(text: string, indent = "", first = indent): string[] {
    const room = this.columns === Infinity ? Infinity : Math.min(this.columns, WIDEST_TEXT) - widthOf(indent);
    return text.split("\n").flatMap((line) => brokenAt(line, room)).map((line, index) =>
      (index ? indent : first) + line
    );
  }

  /** Aligned columns. With a header it fits a terminal: columns move to further lines, and the last one is cut. */
  table(header: string[] | null, rows: (string | number | null | undefined)[][], indent = ""): string[] {
    const cells = [
      ...header ? [header.map(this.dim)] : [],
      ...rows.map((row) => row.map((cell) => oneLine(`${cell ?? ""}`))),
    ];
    const widths = cells.reduce<number[]>(
      (most, row) => row.map((cell, index) => Math.max(most[index] ?? 0, widthOf(cell))),
      [],
    );
    const room = header ? this.columns - indent.length : Infinity;
    const bands = bandsOf(widths, room);
    return cells.flatMap((row) =>
      bands.map((columns, band) => {
        const line = (band > 0 ? BAND_INDENT : "") +
          columns.map((column) => pad(row[column] ?? "", column < row.length - 1 ? widths[column] : 0)).join(GAP);
        return (indent + clip(line.trimEnd(), room)).trimEnd();
      }).filter((line, band) => band === 0 || line)
    );
  }

  /** Labels and their values, leaving out the empty ones. */
  facts(facts: Record<string, string | number | false | null | undefined>, indent = ""): string[] {
    const rows = Object.entries(facts).filter(([, value]) => value || value === 0);
    return this.table(null, rows.map(([label, value]) => [this.dim(label), `${value}`]), indent);
  }
}

/** Splits a row's columns into lines that fit. The terminal's own wrapping would break in the middle of a cell. */
function bandsOf(widths: number[], room: number): number[][] {
  const bands: number[][] = [[]];
  let used = 0;
  for (const [column, width] of widths.entries()) {
    const needed = column === widths.length - 1 ? Math.min(width, LEAST_LAST_COLUMN) : width;
    if (column > 0 && used + needed > room) {
      bands.push([]);
      used = BAND_INDENT.length;
    }
    bands.at(-1)!.push(column);
    used += width + GAP.length;
  }
  return bands;
}

/** A word that is longer than `room`, such as a path, stays whole. */
function brokenAt(line: string, room: number): string[] {
  if (widthOf(line) <= room) return [line];
  const lines = [""];
  for (const word of line.match(/\s*\S+/g) ?? []) {
    if (lines.at(-1) && widthOf(lines.at(-1) + word) > room) lines.push(word.trimStart());
    else lines[lines.length - 1] += word;
  }
  return lines;
}

export function oneLine(text: string): string {
  return text.replace(/[\n\t]+/g, " ");
}

function pad(text: string, width: number): string {
  return text + " ".repeat(Math.max(0, width - widthOf(text)));
}

/** How many columns of a terminal the text takes. */
export function widthOf(text: string): number {
  const visible = text.replace(COLOUR_CODE, "");
  if (/^[ -~]*$/.test(visible)) return visible.length;
  return [...visible.replace(/[\p{M}\p{Cf}]/gu, "")].reduce(
    (sum, each) => sum + eastAsianWidth(each.codePointAt(0)!),
    0,
  );
}

export function clip(text: string, columns: number): string {
  if (columns === Infinity || widthOf(text) <= columns) return text;
  let kept = "";
  let width = 0;
  for (const [piece] of text.matchAll(new RegExp(`${COLOUR_CODE.source}|.`, "gsu"))) {
    // Colour codes past the cut are kept too, since they end the colours before it.
    if (piece.startsWith("\x1b")) kept += piece;
    else if (width < columns) kept += (width += widthOf(piece)) < columns ? piece : "…";
  }
  return kept;
}
