import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Change } from "../../lib/review/change.ts";
import { plural, shorten } from "../../lib/system/text/text.ts";
import { describeUsage } from "../automation/shared/usage.ts";

export function describeSize({ files, insertions, deletions }: Change, style: Style): string {
  return `${plural(files.length, "file")} ${style.green(`+${insertions}`)} ${style.red(`-${deletions}`)}`;
}

export function describeState({ state }: Change, style: Style): string {
  return { pending: style.yellow, revising: style.cyan, accepted: style.green, rejected: style.red }[state](state);
}

export function describeProof({ proof }: Change, style: Style): string {
  return proof === "proven" ? style.green(proof) : proof === "unproven" ? style.yellow(proof) : style.dim(proof);
}

/** The reviewer agent's verdict. Its reasons against a change are those of the flag. */
export function describeOpinion({ secondOpinion }: Change, style: Style): string | undefined {
  if (!secondOpinion) return;
  const { verdict, profileId, summary, unread } = secondOpinion;
  if (verdict === "awaited") return `${style.yellow(verdict)} (${profileId})`;
  if (verdict === "outdated") return `${style.yellow(verdict)} (${profileId}): ${summary}`;
  if (verdict !== "approved") {
    return `${style.red(verdict)} (${profileId})${verdict === "objected" ? `: ${summary}` : ""}`;
  }
  const caveat = unread.length > 0 ? `, without reading ${shorten(unread.join(", "), 200)}` : "";
  return `${style.green(verdict)} (${profileId}${caveat}): ${summary}`;
}

/** Each on one line. */
export function reviewerReasons({ flags }: Change): string[] {
  return flags.flatMap(({ reasons = [] }) => reasons).map((reason) => reason.replace(/\s+/g, " "));
}

export function changeTable(changes: Change[], style: Style): Text {
  const hasFlags = changes.some(({ flags }) => flags.length > 0);
  const hasUsage = changes.some(({ usage }) => usage);
  // Without this column, a change that the reviewer has not judged would look like one that it has approved.
  const hasOpinions = changes.some(({ secondOpinion }) => secondOpinion);
  return style.table(
    [
      "CHANGE",
      "STATE",
      "PROOF",
      ...hasOpinions ? ["REVIEWER"] : [],
      ...hasFlags ? ["FLAGS"] : [],
      "SIZE",
      ...hasUsage ? ["COST"] : [],
      "TITLE",
    ],
    changes.map((change) => [
      change.id,
      describeState(change, style),
      describeProof(change, style),
      ...hasOpinions ? [change.secondOpinion?.verdict ?? style.dim("not asked")] : [],
      ...hasFlags ? [style.red(change.flags.map(({ kind }) => kind).join(" "))] : [],
      describeSize(change, style),
      ...hasUsage ? [describeUsage(change.usage)] : [],
      change.title,
    ]),
  );
}

export function describeChange(change: Change, style: Style): string {
  const flags = change.flags.map(({ kind }) => style.red(kind));
  return [describeState(change, style), describeSize(change, style), describeProof(change, style), ...flags].join(", ");
}
