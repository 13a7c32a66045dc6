import type { Style, Text } from "../../../lib/command/output/style.ts";
import type { AttentionEntry } from "../../../lib/reports/attention/entry.ts";
import { partsOf } from "../../../lib/reports/attention/parts.ts";

const SHOWN_OF_A_KIND = 5;
const INDENT = "  ";

/** Where the list explains why the gate is shut, only the first sentence of the gate's own summary is kept. */
export function withoutRepeats<Gate extends { summary: string; remedy: string | null }>(
  gate: Gate,
  entries: AttentionEntry[],
): Gate {
  const lines = gate.summary.replace(/^Preflight failed:\s/, "").split("\n").map((line) => line.replace(/^- /, ""));
  if (!lines.every((line) => entries.some(({ summary }) => summary.includes(line)))) return gate;
  return { ...gate, summary: gate.summary.match(/^Preflight failed|^.*?(?=\.\s|\.?$)/m)![0] + ".", remedy: null };
}

/** The list for a terminal. Only the first few of a kind are shown, so that no kind pushes the others out of sight. */
export function attentionLines(entries: AttentionEntry[], style: Style): Text {
  if (entries.length === 0) return ["", style.green("Nothing needs you.")];
  return [
    "",
    style.bold(style.yellow(`Needs you (${entries.length})`)),
    [...Map.groupBy(entries, ({ kind }) => kind)].map(([kind, its]) => [
      its.slice(0, SHOWN_OF_A_KIND).map((entry) => ["", entryLines(entry, style)]),
      its.length > SHOWN_OF_A_KIND && [
        "",
        `${INDENT}${its.length - SHOWN_OF_A_KIND} more of the kind ${kind}: ` +
        style.cyan("dev-nexus automation target-report"),
      ],
    ]),
    "",
    style.dim(`${INDENT}An entry stays while its cause does. Hide it: dev-nexus automation dismiss ID`),
  ];
}

function entryLines(entry: AttentionEntry, style: Style): Text {
  const { headline, quoted, advice, command } = partsOf(entry);
  return [
    style.wrap(headline, INDENT, `${style.yellow("•")} `),
    quoted.map((line) => style.wrap(line, `${INDENT}│ `).map(style.dim)),
    style.wrap(advice, INDENT),
    command && `${INDENT}${INDENT}${style.cyan(command)}`,
    style.dim(`${INDENT}ID ${entry.id}`),
  ];
}
