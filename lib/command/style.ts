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

// deno-lint-ignore no-control-regex
const COLOUR_CODE = /\x1b\[\d+m/g;

/** Colour and layout for one stream. */
export class Style {
  /** `columns` is infinite where nothing should be cut short, as in a pipe. */
  constructor(readonly colour = false, readonly columns = Infinity) {}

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
    return GOOD.test(word)
      ? this.green(word)
      : BAD.test(word)
      ? this.red(word)
      : BUSY.test(word)
      ? this.yellow(word)
      : word;
  }

  /** The command to try next, after an empty line. */
  next(...commands: string[]): string[] {
    return [
      "",
      ...commands.map((line, index) => `${this.dim(index ? "     " : "Next:")} ${this.cyan(`dev-nexus ${line}`)}`),
    ];
  }

  /** Aligned columns, one line a row. Only the last column is cut to fit a terminal. */
  table(header: string[] | null, rows: (string | number | null | undefined)[][], indent = ""): string[] {
    const cells = [
      ...header ? [header.map(this.dim)] : [],
      ...rows.map((row) => row.map((cell) => oneLine(`${cell ?? ""}`))),
    ];
    const widths = cells.reduce<number[]>(
      (most, row) => row.map((cell, index) => Math.max(most[index] ?? 0, widthOf(cell))),
      [],
    );
    return cells.map((row) => {
      const lead = indent + row.slice(0, -1).map((cell, index) => `${pad(cell, widths[index])}  `).join("");
      const room = header ? Math.max(20, this.columns - widthOf(lead)) : Infinity;
      return (lead + clip(row.at(-1)!, room)).trimEnd();
    });
  }

  /** Labels and their values, leaving out the empty ones. */
  facts(facts: Record<string, string | number | false | null | undefined>, indent = ""): string[] {
    const rows = Object.entries(facts).filter(([, value]) => value || value === 0);
    return this.table(null, rows.map(([label, value]) => [this.dim(label), `${value}`]), indent);
  }
}

export function oneLine(text: string): string {
  return text.replace(/[\n\t]+/g, " ");
}

function pad(text: string, width: number): string {
  return text + " ".repeat(width - widthOf(text));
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
  for (const character of text.replace(COLOUR_CODE, "")) {
    if ((width += widthOf(character)) >= columns) break;
    kept += character;
  }
  return `${kept}…`;
}
