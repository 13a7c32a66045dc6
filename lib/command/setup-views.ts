import type { Findings } from "../setup/findings.ts";
import { choice, nonBlank } from "../system/schema.ts";
import { TARGET_SYSTEMS } from "../system/target-shell.ts";
import { plural } from "../system/text.ts";
import { field } from "./fields.ts";
import type { Style, Text } from "./style.ts";

export const flowId = field(nonBlank, "The flow, one of `setup list`", { positional: "FLOW" });
export const platform = field(choice(["auto", ...TARGET_SYSTEMS]).default("auto"), "The system that is being set up");

export function findingLines({ checks }: Findings, style: Style): Text {
  const rows = checks.flatMap(({ id, status, summary, nextAction }) => [
    [style.status(status), id, summary],
    ...nextAction ? [["", "", style.cyan(`Fix: ${nextAction}`)]] : [],
  ]);
  const count = (status: string) => checks.filter((each) => each.status === status).length;
  return [
    style.table(null, rows),
    "",
    `${count("passed")} passed, ${plural(count("warning"), "warning")}, ${count("blocked")} blocked.`,
  ];
}
