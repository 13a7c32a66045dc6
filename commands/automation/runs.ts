import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { pastRuns } from "../../lib/reports/history.ts";
import { positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { runTable } from "./shared/views.ts";

/**
 * Each reported commit has a state. It is `unknown` if no repository has it, and `preexisting` if it was there before
 * the run. A new commit is `landed` if it is on its component's target branch, and otherwise `submitted`.
 */
const command = defineProjectCommand({
  name: "automation runs",
  summary: "List the latest runs, oldest first: what was reported, and what was checked",
  example: "--limit 5",
  writes: false,
  input: { limit: field(positiveInteger.optional(), "How many (default: 20; ledger.retention with --json)") },
  async run(workspace, { limit }, { audience }) {
    const { entries, counts } = await pastRuns(
      workspace,
      limit ?? (audience === "program" ? workspace.project.automation.ledger.retention : 20),
    );
    const runCount = Object.values(counts).reduce((sum, count) => sum + count, 0);
    return { runs: entries, runCount, host: workspace.host.hostname() };
  },
  render: ({ runs, runCount, host }, style) =>
    runs.length === 0 ? ["There has been no run yet.", style.next("run")] : [
      runTable(runs, style, host),
      runCount > runs.length && style.dim(`These are the last ${runs.length} of ${runCount}. See more with --limit.`),
      style.next("automation logs RUN"),
    ],
});

export default command;
if (import.meta.main) await runAlone(command);
