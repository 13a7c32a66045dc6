import type { Size } from "../../../lib/command/output/full-screen.ts";
import { linesOf, oneLine, Style, type Text, widthOf } from "../../../lib/command/output/style.ts";
import type { ShownChange } from "../../../lib/review/show.ts";
import { plural, someOf } from "../../../lib/system/text/text.ts";
import { describeUsage } from "../../automation/shared/usage.ts";
import { describeOpinion, describeProof, describeSize, reviewerReasons } from "../views.ts";

// One change on one screen. Every text that arrives here has been stripped of control sequences.

const LABEL_WIDTH = 8;
const INDENT = " ".repeat(LABEL_WIDTH);
const LEAST_DIFF_LINES = 4;

/** At most `count` lines. If some are left out, the last one says how many. */
export function atMost(count: number, lines: string[], more: (left: number) => string): string[] {
  if (lines.length <= count) return lines;
  return count > 0 ? [...lines.slice(0, count - 1), more(lines.length - count + 1)] : [];
}

/** Risks come first, so that a small terminal cuts them last. The diff takes the room that is left. */
export function cardLines(shown: ShownChange, { columns, rows }: Size, colour: boolean): string[] {
  const style = new Style(colour, columns);
  const { change, verification, agentSummary, feedback, url } = shown;
  const labelled = (label: string, lines: string[]) =>
    lines.map((line, index) => (index ? INDENT : style.dim(label.padEnd(LABEL_WIDTH))) + line);
  const inner = new Style(colour, columns - LABEL_WIDTH);
  const short = (count: number, text?: string | null, within = inner) => {
    const lines = text ? within.wrap(oneLine(text).trim()) : [];
    return lines.length > count ? [...lines.slice(0, count - 1), `${lines[count - 1]} …`] : lines;
  };
  const share = Math.max(2, Math.floor(rows / 5));
  const flagged = change.flags.flatMap(({ files }) => files);
  const files = change.files.toSorted((a, b) => Number(flagged.includes(b.path)) - Number(flagged.includes(a.path)));
  const fileRows = files.map(({ path, oldPath, status, binary, insertions, deletions }) => [
    binary ? "binary" : `${style.green(`+${insertions}`)} ${style.red(`-${deletions}`)}`,
    `${path}${status === "modified" ? "" : style.dim(oldPath ? `  from ${oldPath}` : `  ${status}`)}`,
  ]);
  const checks = verification.map(({ command, status }) => `${style.status(status)}  ${command}`);

  const facts: Text = [
    short(2, change.title, style).map(style.bold),
    "",
    labelled("Flags", style.table(null, change.flags.map(({ kind, files }) => [style.red(kind), someOf(files)]))),
    labelled("Opinion", [
      ...short(2, describeOpinion(change, style)),
      ...atMost(share + 1, reviewerReasons(change).flatMap((reason) => short(2, reason)), () => style.dim("… press d")),
    ]),
    labelled("Proof", short(2, [describeProof(change, style), change.proofSummary].filter(Boolean).join("  "))),
    labelled("Checks", short(2, checks.join(", ") || style.yellow("none ran"))),
    labelled("Size", [`${describeSize(change, style)}, in ${plural(change.commits.length, "commit")}`]),
    labelled("Cost", [describeUsage(change.usage) || style.dim("not reported")]),
    labelled("Request", short(1, url)),
    labelled("Asked", short(2, feedback.at(-1)?.text)),
    labelled("Agent", short(share, agentSummary)),
    labelled("Files", atMost(share + 1, style.table(null, fileRows), (left) => style.dim(`and ${left} more`))),
  ];
  const lines = linesOf(facts);
  const room = rows - lines.length - 1;
  const more = (left: number) => style.dim(`… ${plural(left, "more line")}: press d`);
  if (room < LEAST_DIFF_LINES) return atMost(rows, lines, () => style.dim("… press d for the rest"));
  return [...lines, "", ...atMost(room, diffLines(shown.diff, flagged, style), more)];
}

/** The diff with one line in place of each file's header, and flagged files first. */
function diffLines(diff: string, flagged: string[], style: Style): string[] {
  const files = diff.split(/(?<=^|\n)diff --git /).filter(Boolean).map((text) => {
    const [names, ...lines] = text.replace(/\n$/, "").replaceAll("\t", "    ").split("\n");
    const start = lines.findIndex((line) => line.startsWith("@@"));
    const header = start < 0 ? lines : lines.slice(0, start);
    const path = names.match(/^a\/(.*) b\/\1$/)?.[1] ?? names;
    const rule = "─".repeat(Math.max(0, style.columns - widthOf(path) - 4));
    return {
      path,
      lines: [
        `${style.dim("──")} ${style.bold(path)} ${style.dim(rule)}`,
        ...header.filter((line) => /^(old mode|new mode|Binary)/.test(line)).map(style.dim),
        ...lines.slice(header.length + 1),
      ],
    };
  });
  const paints: Record<string, (text: string) => string> = { "+": style.green, "-": style.red, "@": style.dim };
  return files.sort((a, b) => Number(flagged.includes(b.path)) - Number(flagged.includes(a.path)))
    .flatMap(({ lines }) => lines).map((line) => paints[line[0]]?.(line) ?? line);
}
