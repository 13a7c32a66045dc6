import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { describeObstacles } from "../../lib/worktrees/remove/blockers.ts";
import { removeWorktree } from "../../lib/worktrees/remove/remove.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

/**
 * It refuses a worktree with uncommitted or untracked files, unmerged commits, submodule commits that exist nowhere
 * else, an unfinished rebase, a lock, a claim, or a process that works in it. Commits that only a reflog has do not
 * hold it up. Even `--force` does not remove a worktree that has another inside it.
 *
 * The trash is `.git/dev-nexus/trash/` in the project. Of copied dependencies, it keeps only the files that someone
 * added or edited. On another file system than the worktree, a removal copies the files and is slower.
 */
const command = defineProjectCommand({
  name: "worktree remove",
  summary: "Move a worktree to the trash, unless it holds work or is in use",
  details: "Its branch is deleted if DevNexus made it. For 14 days, worktree restore undoes it all.",
  example: "codex-core-local-1",
  writes: true,
  destructive: true,
  input: {
    name: worktreeName,
    force: field(z.boolean().optional(), "Remove it despite changes, unmerged commits, a lock or a holder"),
  },
  run: removeWorktree,
  render: ({ worktree, branchDeleted, overridden, restorableUntil }, style) => [
    `Removed ${style.bold(worktree.worktreePath)}`,
    style.facts({
      Branch: worktree.branchName && `${worktree.branchName}, ${branchDeleted ? "deleted" : "left as it is"}`,
      "It had": describeObstacles(overridden),
      Undo: restorableUntil && `dev-nexus worktree restore ${worktree.name}, until ${restorableUntil.slice(0, 10)}`,
    }, "  "),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
