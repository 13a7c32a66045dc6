import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { setLock } from "../../lib/worktrees/remove/lock.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

const command = defineProjectCommand({
  name: "worktree lock",
  summary: "Keep a worktree from being removed or pruned",
  example: 'local-1 --reason "Kept for the demo"',
  writes: true,
  input: { name: worktreeName, reason: field(shortName.optional(), "The reason, which is shown with the lock") },
  run: (workspace, { name, reason }) => setLock(workspace, name, { reason }),
  render: ({ worktree: { name } }, style) => [`Locked ${name}.`, style.next(`worktree unlock ${name}`)],
});

export default command;
if (import.meta.main) await runAlone(command);
