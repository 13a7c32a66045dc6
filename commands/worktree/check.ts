import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { checkWorktree } from "../../lib/worktrees/checks/check.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

const command = defineProjectCommand({
  name: "worktree check",
  summary: "Run the checks on a worktree's last commit as merge would, and land nothing",
  details: "They run in a fresh worktree. If they pass, merge does not repeat them for the same tree.",
  example: "local-1",
  writes: true,
  interruptible: true,
  runsProjectCommands: true,
  input: { name: worktreeName },
  run: (workspace, request, { progress }) =>
    checkWorktree(workspace, { ...request, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: ({ status, summary, remedy, verification, worktree }, style) => [
    `${style.bold(style.status(status))}  ${summary}`,
    verification.map(({ command, status, output }) => [
      `  ${command} ${style.status(status)}`,
      status === "failed" && output.map((line) => style.dim(`  │ ${line}`)),
    ]),
    remedy ?? style.next(`worktree merge ${worktree.name}`),
  ],
  failed: ({ status }) => status === "failed",
});

export default command;
if (import.meta.main) await runAlone(command);
