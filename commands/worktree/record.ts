import { parseReport } from "../../lib/automation/run/agent-result.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { timestamp } from "../../lib/system/host.ts";
import { recordInWorktree } from "../../lib/worktrees/execution.ts";
import { reportInput } from "../automation/shared/input.ts";
import { shortCommit } from "../automation/shared/views.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

const command = defineProjectCommand({
  name: "worktree record",
  summary: "Add commits, checks or a publication decision to a worktree's execution.json",
  details: "It only writes down what it is told, and runs nothing. Without flags, it shows what is there.",
  example: '. --commit HEAD --verification-command "npm test" --verification-status passed',
  writes: true,
  input: { name: worktreeName, ...reportInput },
  run(workspace, { name, ...given }) {
    const asReport = { status: "completed", summary: name, ...given };
    return recordInWorktree(
      workspace,
      name,
      parseReport(asReport, "The record", timestamp(workspace.host), { adopted: false }),
    );
  },
  render: ({ worktree, execution: { commitIds, verification, publicationDecision } }, style) => [
    style.bold(worktree.name),
    style.facts({
      Commits: commitIds.map(shortCommit).join(", ") || "none",
      Checks: verification.map(({ command, status }) => `${command} ${style.status(status)}`).join(", ") || "none",
      Publication: publicationDecision?.type ?? "not_decided",
    }, "  "),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
