import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { findWorktree, publicPartOf, requirePresent } from "../../lib/worktrees/records.ts";
import { runAlone } from "../terminal.ts";
import { worktreeName } from "./shared.ts";

const command = defineProjectCommand({
  name: "worktree path",
  summary: "Print a worktree's path, for cd",
  example: "local-1",
  writes: false,
  verbatim: true,
  input: { name: worktreeName },
  async run(workspace, { name }) {
    const worktree = publicPartOf(requirePresent(await findWorktree(workspace, name)));
    return { path: worktree.worktreePath, worktree };
  },
  render: ({ path }) => path,
});

export default command;
if (import.meta.main) await runAlone(command);
