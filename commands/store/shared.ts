import type { Style, Text } from "../../lib/command/output/style.ts";
import type { Transfer } from "../../lib/setup/store-transfer.ts";
import { plural } from "../../lib/system/text/text.ts";

export function transferLines(verb: string, { from, to, rows }: Transfer, style: Style): Text {
  const counts = [plural(rows.items, "work item"), plural(rows.comments, "comment"), plural(rows.runs, "run")];
  return [
    `${verb} ${counts.join(", ")} and ${plural(rows.cycles, "cycle")}. The copy was read back, and is equal.`,
    style.table(null, [[style.dim("From"), from], [style.dim("To"), to]], "  "),
  ];
}
