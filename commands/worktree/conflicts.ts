import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { worktreeConflicts } from "../../lib/coordination/integrate/worktree-conflicts.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "worktree conflicts",
  summary: "Find out which worktrees would conflict, with the target branch or with each other",
  details: "It compares commits, so what is not committed does not count. A conflict is exit code 3.",
  example: "--component core",
  writes: false,
  input: { componentId: field(nonBlank.optional(), "Only this component's", { flag: "component", value: "ID" }) },
  run: async (workspace, { componentId }) => ({ conflicts: await worktreeConflicts(workspace, componentId) }),
  failed: ({ conflicts }) => conflicts.length > 0,
  render: ({ conflicts }, style) =>
    conflicts.length === 0 ? "No worktree conflicts with another, or with the target branch." : style.table(
      ["COMPONENT", "WORKTREE", "CONFLICTS WITH", "IN"],
      conflicts.map(({ componentId, worktrees: [one, other], targetBranch, conflictFiles }) => [
        componentId,
        one,
        other ?? `the branch ${targetBranch}`,
        conflictFiles.join(", ") || "a renamed folder",
      ]),
    ),
});

export default command;
if (import.meta.main) await runAlone(command);
