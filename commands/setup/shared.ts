import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Findings } from "../../lib/setup/findings.ts";
import { FLOWS } from "../../lib/setup/guide/flows.ts";
import { TARGET_SYSTEMS } from "../../lib/system/processes/target-shell.ts";
import { choice, nonBlank } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";

const FLOW_IDS: string[] = FLOWS.map(({ id }) => id);

export const flowId = field(nonBlank, `The flow: ${FLOW_IDS.join(" or ")}`, {
  positional: "FLOW",
  suggest: (before) => before.some((word) => FLOW_IDS.includes(word)) ? [] : FLOW_IDS,
});
export const stepId = field(nonBlank, "The step, as `setup plan` names it", {
  positional: "STEP",
  suggest(before) {
    const stepIds: readonly string[] = FLOWS.find(({ id }) => before.includes(id))?.stepIds ?? [];
    return before.some((word) => stepIds.includes(word)) ? [] : stepIds;
  },
});
export const platform = field(choice(["auto", ...TARGET_SYSTEMS]).default("auto"), "The system that is being set up");

export function findingLines({ checks }: Findings, style: Style): Text {
  const rows = checks.flatMap(({ id, status, summary, nextAction }) => [
    ...summary.split("\n").map((line, index) => index === 0 ? [style.status(status), id, line] : ["", "", line]),
    ...nextAction ? [["", "", style.cyan(`Fix: ${nextAction}`)]] : [],
  ]);
  // If a long id leaves too little width on a terminal, each text goes on the line below its id.
  const isCramped = checks.some(({ id }) => id.length > style.columns / 3);
  const stacked = rows.flatMap(([status, id, text]) => [...id ? [[status, style.dim(id)]] : [], ["", text]]);
  const count = (status: string) => checks.filter((each) => each.status === status).length;
  return [
    style.table(null, isCramped ? stacked : rows),
    "",
    `${count("passed")} passed, ${plural(count("warning"), "warning")}, ${count("blocked")} blocked.`,
  ];
}
