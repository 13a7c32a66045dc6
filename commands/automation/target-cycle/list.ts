import { defineProjectCommand } from "../../../lib/command/declaration.ts";
import { field } from "../../../lib/command/fields.ts";
import { pastCycles } from "../../../lib/reports/history.ts";
import { positiveInteger } from "../../../lib/system/text/schema.ts";
import { runAlone } from "../../terminal.ts";
import { localTime } from "../shared/views.ts";

const command = defineProjectCommand({
  name: "automation target-cycle list",
  summary: "List the latest cycles, oldest first",
  example: "--limit 5",
  writes: false,
  input: { limit: field(positiveInteger.optional(), "How many (default: ledger.retention)") },
  async run(workspace, { limit = workspace.project.automation.ledger.retention }) {
    return { ledger: { version: 1, cycles: (await pastCycles(workspace, limit)).entries } };
  },
  render: ({ ledger: { cycles } }, style) =>
    cycles.length === 0 ? "No cycle has been recorded." : style.table(
      ["CYCLE", "STARTED", "STATUS", "ELIGIBLE", "SUMMARY"],
      cycles.map(({ id, startedAt, status, count, eligibleWorkItemCount, summary }) => [
        id,
        localTime(startedAt),
        `${style.status(status)}${count > 1 ? ` ×${count}` : ""}`,
        eligibleWorkItemCount,
        summary,
      ]),
    ),
});

export default command;
if (import.meta.main) await runAlone(command);
