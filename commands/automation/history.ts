import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { readTimeline, type RunTotals } from "../../lib/reports/timeline.ts";
import { positiveInteger } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";
import { describeUsage } from "./shared/usage.ts";
import { localTime } from "./shared/views.ts";

const command = defineProjectCommand({
  name: "automation history",
  summary: "Sum up the runs of the last hours: outcomes, verdicts, work left and spend",
  example: "--hours 168",
  writes: false,
  input: {
    hours: field(positiveInteger.max(24 * 366).default(24), "How far back to look"),
    totalsOnly: field(z.boolean().optional(), "Leave out the periods"),
  },
  run: async (workspace, input) => ({ hours: input.hours, ...await readTimeline(workspace, input) }),
  render({ hours, totals, periods }, style) {
    if (totals.runs === 0) return `No run started in the last ${plural(hours, "hour")}.`;
    const counts = (byName: Record<string, number>) =>
      Object.entries(byName).filter(([, count]) => count > 0).map(([name, count]) => `${count} ${style.status(name)}`)
        .join(", ");
    const cells = ({ outcomes, verdicts, itemsFinished, tokens, costUsd }: RunTotals) => [
      counts(outcomes),
      counts(verdicts),
      itemsFinished,
      describeUsage({ inputTokens: tokens, outputTokens: null, costUsd }),
    ];
    return [
      style.table(["FROM", "REPORTED", "CHECKED", "FINISHED", "USED", "OPEN ITEMS"], [
        ...periods.filter(({ runs }) => runs > 0).map((each) => [localTime(each.from), ...cells(each), each.openItems]),
        [style.bold("In all"), ...cells(totals), periods.at(-1)?.openItems],
      ]),
      totals.verdicts.contradicted > 0 && style.next("automation find-runs --verdict contradicted"),
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
