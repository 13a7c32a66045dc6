import type { View } from "../../../lib/command/output/full-screen.ts";
import { linesOf, Style, type Text, widthOf } from "../../../lib/command/output/style.ts";
import type { Change } from "../../../lib/review/change.ts";
import type { Decision } from "../../../lib/review/decisions.ts";
import type { ShownChange } from "../../../lib/review/show.ts";
import { describeProof, describeSize } from "../views.ts";
import { atMost, cardLines } from "./card.ts";
import { paintState, STATE_WORDS, tally } from "./summary.ts";

// What surrounds a change: the progress above it, and the last outcome, the keys and the prompt below it. Every text
// that arrives here has been stripped of control sequences.

/** Text that is laid out anew for each width. */
export type Part = (style: Style) => Text;

export interface Frame {
  changes: Change[];
  /** Absent after the last change. */
  shown?: ShownChange;
  notice?: Part;
  /** Each key and what it does. */
  keys: Record<string, string | false>;
  prompt: string;
}

const CHECK_LINES = 6;

export function frameView({ changes, shown, notice, keys, prompt }: Frame, colour: boolean): View {
  return ({ columns, rows }) => {
    const style = new Style(colour, columns);
    const position = changes.findIndex(({ id }) => id === shown?.change.id) + 1;
    const left = shown ? `${style.bold(`${position} of ${changes.length}`)}  ${style.cyan(shown.change.id)}` : "Review";
    const right = tally(changes);
    const gap = columns - widthOf(left) - widthOf(right);
    const rule = style.dim("─".repeat(columns));
    const top = [gap >= 2 ? left + " ".repeat(gap) + style.dim(right) : left, rule];
    const promptLines = prompt.split("\n").flatMap((line) => line.match(new RegExp(`.{1,${columns - 1}}`, "gu")) ?? "");
    const bottom = [
      rule,
      ...atMost(Math.floor(rows / 2), linesOf(notice?.(style)), () => "…"),
      ...keyLines(keys, style),
      ...promptLines.slice(-4),
    ];
    const room = Math.max(0, rows - top.length - bottom.length);
    const body = shown ? cardLines(shown, { columns, rows: room }, colour) : atMost(
      room,
      style.table(
        null,
        changes.map(({ state, id, title }) => [paintState(state, STATE_WORDS[state], style), id, title]),
      ),
      (left) => `and ${left} more`,
    );
    return [...top, ...body, ...Array(room - body.length).fill(""), ...bottom];
  };
}

function keyLines(keys: Frame["keys"], style: Style): string[] {
  const lines = [""];
  for (const [key, meaning] of Object.entries(keys).filter(([, meaning]) => meaning)) {
    const entry = `${style.bold(style.cyan(key))} ${meaning}`;
    if (widthOf(`${lines.at(-1)}  ${entry}`) > style.columns) lines.push(entry);
    else lines[lines.length - 1] += lines.at(-1) ? `  ${entry}` : entry;
  }
  return lines;
}

export function outcomeNotice({ reason, summary, remedy, verification }: Decision): Part {
  const output = verification.find(({ status }) => status === "failed")?.output ?? [];
  return (style) =>
    reason === null
      ? [
        style.wrap(summary).map(style.green),
        output.length > 0 && style.yellow("A check failed, but the checks are not enforced."),
      ]
      : [
        style.wrap(`Nothing was changed. ${summary}`).map(style.red),
        output.slice(-CHECK_LINES).map((line) => style.dim(`│ ${line.replaceAll("\t", "  ")}`)),
        remedy && style.wrap(remedy),
      ];
}

/** Says what else a decision would take along, with the facts that could speak against it. */
export function dependentsNotice(summary: string, others: Change[]): Part {
  return (style) => [
    style.wrap(summary).map(style.yellow),
    style.table(
      null,
      others.map((change) => [
        style.cyan(change.id),
        [describeProof(change, style), ...change.flags.map(({ kind }) => style.red(kind))].join(" "),
        describeSize(change, style),
        change.title,
      ]),
      "  ",
    ),
  ];
}
