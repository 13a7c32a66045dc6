import { clip, type Style, type Text } from "../../../lib/command/output/style.ts";
import type { Change } from "../../../lib/review/changes.ts";
import { plural } from "../../../lib/system/text/text.ts";

const SHOWN_CHANGES = 10;

/** `2 files, +10 -3`. */
export function describeSize({ files, insertions, deletions }: Change): string {
  return `${plural(files.length, "file")}, +${insertions} -${deletions}`;
}

/** The changes that wait for a decision, for a terminal. */
export function toReviewLines(changes: Change[], style: Style): Text {
  if (changes.length === 0) return;
  const shown = changes.slice(0, SHOWN_CHANGES);
  const [header, ...rows] = style.table(
    null,
    [
      ["CHANGE", "PROOF", "LINES", "TITLE"].map(style.dim),
      ...shown.map(({ id, proof, insertions, deletions, state, title }) => [
        id,
        proof === "proven" ? style.green(proof) : proof,
        `+${insertions} -${deletions}`,
        state === "revising" ? `(revising) ${title}` : title,
      ]),
    ],
    "  ",
  ).map((line) => clip(line, style.columns));
  const flagsOf = ({ flags }: Change) =>
    flags.length > 0 && style.wrap(`Flags: ${flags.map(({ kind }) => kind).join(", ")}`, "    ").map(style.yellow);
  return [
    "",
    style.bold(`To review (${changes.length})`),
    header,
    shown.map((change, index) => [rows[index], flagsOf(change)]),
    changes.length > shown.length && `  and ${changes.length - shown.length} more`,
  ];
}
