import type { Style, Text } from "../../../lib/command/output/style.ts";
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
  const hasFlags = shown.some(({ flags }) => flags.length > 0);
  const rows = shown.map((change) => [
    change.id,
    change.proof === "proven" ? style.green(change.proof) : change.proof,
    ...hasFlags ? [style.yellow(change.flags.map(({ kind }) => kind).join(", "))] : [],
    `+${change.insertions} -${change.deletions}`,
    change.state === "revising" ? `(revising) ${change.title}` : change.title,
  ]);
  return [
    "",
    style.bold(`To review (${changes.length})`),
    style.table(["CHANGE", "PROOF", ...hasFlags ? ["FLAGS"] : [], "LINES", "TITLE"], rows, "  "),
    changes.length > shown.length && `  and ${changes.length - shown.length} more`,
  ];
}
