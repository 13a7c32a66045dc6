import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { checkWorktree } from "../../lib/worktrees/checks/check.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

/**
 * Dependencies are copied from your checkout if the lock files are the same. Otherwise they are installed, or taken
 * from the item's worktree, and kept in `.dependencies` among the worktrees for later use. Without a lock file, the
 * manifests decide.
 *
 * A Python virtual environment comes first on PATH, and inherited paths into your checkout are moved to the worktree.
 * Any other Python, such as Conda's, gets a `sitecustomize` module that redirects an install of the project. If
 * `core.hooksPath` is relative, as with husky, the uncommitted files in that folder are copied too.
 */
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
