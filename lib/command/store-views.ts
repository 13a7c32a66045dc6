import type { Transfer } from "../automation/store-transfer.ts";
import { plural } from "../system/text.ts";
import type { Style, Text } from "./style.ts";

export function transferLines(verb: string, { from, to, rows }: Transfer, style: Style): Text {
  const counts = [plural(rows.items, "work item"), plural(rows.comments, "comment"), plural(rows.runs, "run")];
  return [
    `${verb} ${counts.join(", ")} and ${plural(rows.cycles, "cycle")}. The copy was read back, and is equal.`,
    style.table(null, [[style.dim("From"), from], [style.dim("To"), to]], "  "),
  ];
}
