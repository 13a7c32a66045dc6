import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Change } from "../../lib/review/change.ts";
import { plural } from "../../lib/system/text/text.ts";
import { describeUsage } from "../automation/shared/views.ts";

export function describeSize({ files, insertions, deletions }: Change, style: Style): string {
  return `${plural(files.length, "file")} ${style.green(`+${insertions}`)} ${style.red(`-${deletions}`)}`;
}

export function describeState({ state }: Change, style: Style): string {
  return { pending: style.yellow, revising: style.cyan, accepted: style.green, rejected: style.red }[state](state);
}

export function describeProof({ proof }: Change, style: Style): string {
  return proof === "proven" ? style.green(proof) : proof === "unproven" ? style.yellow(proof) : style.dim(proof);
}

export function changeTable(changes: Change[], style: Style): Text {
  const hasFlags = changes.some(({ flags }) => flags.length > 0);
  const hasUsage = changes.some(({ usage }) => usage);
  return style.table(
    ["CHANGE", "STATE", "PROOF", ...hasFlags ? ["FLAGS"] : [], "SIZE", ...hasUsage ? ["COST"] : [], "TITLE"],
    changes.map((change) => [
      change.id,
      describeState(change, style),
      describeProof(change, style),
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
