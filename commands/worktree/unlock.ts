import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { worktreeName } from "../../lib/command/worktree-input.ts";
import { setLock } from "../../lib/worktrees/lock.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "worktree unlock",
  summary: "Let a locked worktree be removed again",
  example: "local-1",
  writes: true,
  input: { name: worktreeName },
  run: (workspace, { name }) => setLock(workspace, name, null),
  render: ({ worktree }) => `Unlocked ${worktree.name}.`,
});

export default command;
if (import.meta.main) await runAlone(command);
