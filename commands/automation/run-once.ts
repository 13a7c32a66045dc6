import { runOnce } from "../../lib/automation/loop/run-once.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { needsUpkeep, readForLoop } from "../../lib/reports/attention/for-loop.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { runAlone } from "../terminal.ts";
import { executorInput, launchInput, runId } from "./shared/input.ts";
import { showingRuns } from "./shared/live-run.ts";
import { isFailure, runDetails } from "./shared/views.ts";

/**
 * A failed run's `reason` is `no_result`, `invalid_result`, `exit_code`, `timeout`, `idle_timeout` or
 * `verification_failed`. A skipped run's is `interrupted`, `usage_limit` or `budget`.
 *
 * An agent is ended with TERM, and with KILL after 3 seconds. That includes servers that it left in the background,
 * unless one both clears its environment and leaves its process group and parent.
 *
 * In executor mode, the command runs on the branch `codex/PROJECT/ITEM/RUN`. If it fails, or a check fails under
 * `requirePassing`, the item gets its former status back. The worktree stays in every case.
 */
const command = defineProjectCommand({
  name: "automation run-once",
  summary: "Launch the agent once, if the gate is open",
  details:
    "In executor mode (automation.mode: run_once), it runs the command on the first eligible item, in a new worktree.",
  example: "--command ./my-agent.sh --timeout-ms 600000",
  writes: true,
  interruptible: true,
  input: {
    ...launchInput,
    runId,
    ...executorInput,
    branchName: field(shortName.optional(), "Executor mode: the worktree's branch", { flag: "branch", value: "NAME" }),
    worktreeName: field(shortName.optional(), "Executor mode: the name of the worktree's folder", { value: "NAME" }),
  },
  async run(workspace, options, { progress }) {
    const result = await showingRuns(
      workspace,
      progress,
      ({ onBaseline, onLateReview, onStart }) => runOnce(workspace, { ...options, onBaseline, onLateReview, onStart }),
    );
    // Under cron there is no loop to do this.
    if (result.run.launched && await needsUpkeep(workspace).catch(() => false)) {
      await readForLoop(workspace, { bringsAgent: !!options.command });
    }
    return result;
  },
  render: ({ run, remedy, logFile, worktree }, style) => [
    runDetails(run, style),
    style.facts({ Worktree: worktree?.worktreePath }, "  "),
    remedy && style.dim(remedy),
    logFile && style.next(`automation logs ${run.id}`),
  ],
  failed: (result) => isFailure(result),
});

export default command;
if (import.meta.main) await runAlone(command);
