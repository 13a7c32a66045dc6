import { runOnce } from "../../lib/automation/run-once.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { showingRuns } from "../../lib/command/live-run.ts";
import { launchInput, runId } from "../../lib/command/run-input.ts";
import { isBadNews, runDetails } from "../../lib/command/run-views.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "automation run-once",
  summary: "Launch the agent once, if the gate is open",
  example: "--command ./my-agent.sh --timeout-ms 600000",
  writes: true,
  interruptible: true,
  input: { ...launchInput, runId },
  run: (workspace, options, { progress }) =>
    showingRuns(workspace, progress, ({ onStart }) => runOnce(workspace, { ...options, onStart })),
  render: ({ run, remedy, logFile }, style) => [
    runDetails(run, style),
    remedy && style.dim(remedy),
    logFile && style.next(`automation logs ${run.id}`),
  ],
  failed: (result) => isBadNews(result),
});

export default command;
if (import.meta.main) await runAlone(command);
