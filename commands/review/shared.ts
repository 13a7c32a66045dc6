import * as z from "zod";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Decision } from "../../lib/review/decisions/plan.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { changeTable } from "./views.ts";

const NAMING = "as ITEM, COMPONENT:ITEM or one of its commits";

export const changeId = field(nonBlank, `The change, ${NAMING}`, { positional: "ID" });
export const changeIds = field(z.array(nonBlank).min(1), `The changes, each ${NAMING}`, { positional: "ID" });
export const optionalChangeIds = field(z.array(nonBlank).default([]), `The changes, each ${NAMING}`, {
  positional: "ID",
});

export const ofComponent = field(nonBlank.optional(), "Only the changes of this component", {
  flag: "component",
  value: "ID",
});

export const withDependents = field(z.boolean().optional(), "Include the changes that cannot be decided apart from it");

export const shownCommit = field(
  z.string().regex(/^[0-9a-f]{6,64}$/i, "must be a commit id").optional(),
  "The change's last commit when you read it. If it has another by now, nothing is decided",
  { value: "COMMIT" },
);

export const isRefused = ({ reason }: Decision): boolean => reason !== null;

export function decisionView(decision: Decision, style: Style): Text {
  const { status, summary, remedy, changes, verification } = decision;
  return [
    `${style.bold(isRefused(decision) ? style.red(status) : style.green(status))}  ${summary}`,
    style.facts(
      { Checks: verification.map((each) => `${each.command} ${style.status(each.status)}`).join(", ") },
      "  ",
    ),
    verification.filter((each) => each.status === "failed").map(({ output }) =>
      output.map((line) => style.dim(`  │ ${line}`))
    ),
    isRefused(decision) ? remedy : changes.length > 0 && ["", changeTable(changes, style)],
  ];
}
