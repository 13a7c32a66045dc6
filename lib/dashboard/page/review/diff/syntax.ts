import { common, createLowlight } from "lowlight";
import type { Row } from "./parse.ts";

export interface Token {
  text: string;
  /** The classes of highlight.js. */
  scope?: string;
}

/** A longer line is most likely generated. It gets no colours, which could take seconds, and is cut until asked for. */
export const LONG_LINE = 1000;

// Lowlight gives highlight.js's result as a tree, so no text is ever parsed as HTML.
const lowlight = createLowlight(common);
type Node = ReturnType<typeof lowlight.highlight>["children"][number];

lowlight.registerAlias({ xml: ["vue", "svelte", "htm"], ini: ["cfg", "conf"], ruby: ["gemfile", "rakefile"] });

/** The colours of each row. The old and the new text are read separately, since each is code only by itself. */
export function colourRows(path: string, rows: Row[]): Map<Row, Token[]> {
  const language = path.split(/[/.]/).at(-1)!.toLowerCase();
  const coloured = new Map<Row, Token[]>();
  if (!lowlight.registered(language)) return coloured;
  const hunks: Row[][] = [[]];
  for (const row of rows) {
    if (row.kind === "hunk") hunks.push([]);
    else if (row.kind !== "note" && row.text.length <= LONG_LINE) hunks.at(-1)!.push(row);
  }
  for (const hunk of hunks) {
    for (const other of ["added", "removed"]) {
      const side = hunk.filter(({ kind }) => kind !== other);
      const lines = linesOf(lowlight.highlight(language, side.map(({ text }) => text).join("\n")).children);
      side.forEach((row, index) => {
        // A grammar that fails may drop text, and the text matters more than its colours.
        if (lines[index]?.map(({ text }) => text).join("") === row.text) coloured.set(row, lines[index]);
      });
    }
  }
  return coloured;
}

function linesOf(nodes: Node[], scope?: string, lines: Token[][] = [[]]): Token[][] {
  for (const node of nodes) {
    if (node.type === "element") linesOf(node.children, (node.properties.className as string[]).join(" "), lines);
    if (node.type !== "text") continue;
    node.value.split("\n").forEach((text: string, index: number) => {
      if (index > 0) lines.push([]);
      if (text) lines.at(-1)!.push({ text, scope });
    });
  }
  return lines;
}
