import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { targetReport } from "../../lib/reports/target-report.ts";
import { runAlone } from "../terminal.ts";
import { reportPage } from "./shared/report-page.ts";

const command = defineProjectCommand({
  name: "automation target-report",
  summary: "Report what was done, what proves it and what needs you, as Markdown",
  details: "It reads only the store, and makes no network call.",
  example: "> morning.md",
  writes: false,
  input: {},
  run: async (workspace) => ({ report: await targetReport(workspace) }),
  render: ({ report }) => reportPage(report),
});

export default command;
if (import.meta.main) await runAlone(command);
