import type { Findings } from "../setup/findings.ts";
import { FLOWS } from "../setup/guide/flows.ts";
import { choice, nonBlank } from "../system/schema.ts";
import { TARGET_SYSTEMS } from "../system/target-shell.ts";
import { plural } from "../system/text.ts";
import { field } from "./fields.ts";
import type { Style, Text } from "./style.ts";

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
    [style.status(status), id, summary],
    ...nextAction ? [["", "", style.cyan(`Fix: ${nextAction}`)]] : [],
  ]);
  // A long id would leave a terminal no room for the texts, so there they go below it.
  const isCramped = checks.some(({ id }) => id.length > style.columns / 3);
  const stacked = rows.flatMap(([status, id, text]) => [...id ? [[status, style.dim(id)]] : [], ["", text]]);
  const count = (status: string) => checks.filter((each) => each.status === status).length;
  return [
    style.table(null, isCramped ? stacked : rows),
    "",
    `${count("passed")} passed, ${plural(count("warning"), "warning")}, ${count("blocked")} blocked.`,
  ];
}
