import { clip, type Style, type Text } from "../../../lib/command/output/style.ts";
import type { Change } from "../../../lib/review/change.ts";

/** What a session leaves on the terminal. */
export interface Summary {
  changes: Change[];
  /** Those that were opened to try a change, and could not be removed. */
  worktrees: string[];
  warnings: string[];
  /** The ids of a decision that ended without a result, so that their state is not known. */
  unknown: string[];
}

export const STATE_WORDS = { accepted: "accepted", rejected: "rejected", revising: "sent back", pending: "waiting" };

export function paintState(state: Change["state"], text: string, style: Style): string {
  return { pending: style.dim, revising: style.cyan, accepted: style.green, rejected: style.red }[state](text);
}

/** `2 accepted, 1 waiting`. */
export function tally(changes: Change[]): string {
  return Object.entries(STATE_WORDS).flatMap(([state, word]) => {
    const { length } = changes.filter((each) => each.state === state);
    return length > 0 ? `${length} ${word}` : [];
  }).join(", ");
}

export function summaryView({ changes: all, worktrees, warnings, unknown }: Summary, style: Style): Text {
  const changes = all.filter(({ id }) => !unknown.includes(id));
  const idsOf = (state: string) => changes.filter((each) => each.state === state).map(({ id }) => id);
  const rows = changes.filter(({ state }) => state !== "pending")
    .map(({ state, id, title }) => [paintState(state, STATE_WORDS[state], style), id, title]);
  const next = [
    ...unknown.length > 0 ? ["review list --all"] : [],
    ...idsOf("revising").length > 0 ? ["run"] : [],
    ...idsOf("pending").length > 0 ? ["review"] : [],
  ];
  return [
    warnings.map((text) => style.wrap(`${style.yellow("warning:")} ${text}`)),
    changes.length > 0 && style.bold(`Review: ${tally(changes)}.`),
    style.table(null, rows, "  ").map((line) => clip(line, style.columns)),
    unknown.length > 0 && style.wrap(`The decision on ${unknown.join(", ")} was interrupted.`),
    worktrees.map((path) => `Kept the worktree ${path}`),
    idsOf("rejected").length > 0 && ["", style.dim("To undo a rejection: dev-nexus review restore ID")],
    next.length > 0 && style.next(...next),
  ];
}
