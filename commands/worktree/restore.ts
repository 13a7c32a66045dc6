import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { restoreWorktree } from "../../lib/worktrees/remove/restore.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

/**
 * If its name or branch has been taken since, it comes back with `-2`. Its dependencies are copied again, with the
 * edits that they had. A worktree whose submodules were filled by `git submodule update` cannot be restored while
 * another has its name.
 */
const command = defineProjectCommand({
  name: "worktree restore",
  summary: "Bring back a removed worktree, with its commits, staged changes and every file",
  details: "NAME means the newest removal of that name. For an older one, give its id from worktree list --removed.",
  example: "codex-core-local-1",
  writes: true,
  input: { name: worktreeName },
  run: restoreWorktree,
  render: ({ worktree, removedAt }, style) => [
    `Restored ${style.bold(worktree.worktreePath)}`,
    style.facts({ Branch: worktree.branchName, "As of": removedAt }, "  "),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
