import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/style.ts";
import { nonBlank } from "../../lib/system/schema.ts";
import { type ListedWorktree, listWorktrees } from "../../lib/worktrees/list.ts";
import type { RemovedWorktree } from "../../lib/worktrees/trash.ts";
import { runAlone } from "../terminal.ts";

const command = defineProjectCommand({
  name: "worktree list",
  summary: "List the worktrees, and how each stands to the target branch",
  example: "--component core",
  writes: false,
  input: {
    componentId: field(nonBlank.optional(), "Only this component's", { flag: "component", value: "ID" }),
    removed: field(z.boolean().optional(), "Also list the removed ones that can be restored"),
  },
  async run(
    workspace,
    { componentId, removed },
  ): Promise<{ worktrees: ListedWorktree[]; removed?: RemovedWorktree[] }> {
    const worktrees = await listWorktrees(workspace, componentId);
    if (!removed) return { worktrees };
    const { listRemoved } = await import("../../lib/worktrees/trash.ts");
    return { worktrees, removed: listRemoved(workspace, componentId) };
  },
  render: ({ worktrees, removed }, style) => [
    worktrees.length > 0 ? table(worktrees, style) : "There is no worktree.",
    removed && ["", removed.length > 0 ? trashTable(removed, style) : "The trash is empty."],
    worktrees.length === 0 && !removed && style.next("worktree prepare --work-item ID"),
  ],
});

function table(worktrees: ListedWorktree[], style: Style): Text {
  return style.table(
    ["NAME", "ITEM", "BRANCH", "FILES", "AHEAD", "BEHIND", "MERGED", "HOLDER", "LOCK"],
    worktrees.map(({ name, workItem, branchName, presence, dirty, ahead, behind, merged, holder, lock }) => [
      name,
      workItem?.id,
      branchName ?? "(detached)",
      presence !== "present"
        ? style.red(presence)
        : dirty
        ? style.yellow("dirty")
        : style.status(dirty === null ? "unknown" : "clean"),
      ahead,
      behind,
      merged ? style.green("yes") : ahead ? "no" : "",
      holder?.name,
      lock && (lock.reason ?? "locked"),
    ]),
  );
}

function trashTable(removed: RemovedWorktree[], style: Style): Text {
  return style.table(
    ["REMOVAL", "NAME", "ITEM", "REMOVED", "KEPT UNTIL"],
    removed.map((
      each,
    ) => [each.removalId, each.name, each.workItem?.id, each.removedAt, each.restorableUntil.slice(0, 10)]),
  );
}

export default command;
if (import.meta.main) await runAlone(command);
