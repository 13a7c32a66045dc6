import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { setLock } from "../../lib/worktrees/remove/lock.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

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
