import * as z from "zod";
import { expireLogs } from "../../lib/automation/run/log-expiry.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { formatBytes, plural } from "../../lib/system/text/text.ts";
import { pruneWorktrees } from "../../lib/worktrees/remove/prune.ts";
import { runAlone } from "../terminal.ts";

const DONE = { removed: "removed", mended: "repaired", emptied: "emptied", kept: "kept" };
const WOULD = { removed: "would remove", mended: "would repair", emptied: "would empty", kept: "would keep" };

/**
 * Where a folder was deleted by hand, its branch stays if it has unmerged commits. Commits of a detached `HEAD` get a
 * branch under `dev-nexus/rescued/`.
 */
const command = defineProjectCommand({
  name: "worktree prune",
  summary: "Remove the worktrees that are merged, clean, unused and over a day old",
  details: "It also clears the records of folders that were deleted by hand, and deletes trash that is over 14 days " +
    "old and run logs that are over 30 days old.",
  example: "--dry-run",
  writes: true,
  destructive: true,
  input: {
    dryRun: field(z.boolean().optional(), "Only say what it would do"),
    emptyTrash: field(z.boolean().optional(), "Delete everything in the trash for good"),
    yes: field(z.boolean().optional(), "Empty the trash without asking for confirmation on a terminal"),
  },
  async run(workspace, { yes, ...request }, { confirm }) {
    if (request.emptyTrash && !request.dryRun && !yes) await confirm("Delete everything in the trash for good?");
    return { ...await pruneWorktrees(workspace, request), expiredLogs: await expireLogs(workspace, request) };
  },
  render(pruned, style) {
    const { dryRun, expiredLogs: { count, bytes }, trashBytes } = pruned;
    const rows = (Object.keys(WOULD) as (keyof typeof WOULD)[]).flatMap((list) =>
      pruned[list].map(({ name, reason }) => [dryRun ? WOULD[list] : DONE[list], name, reason])
    );
    return [
      rows.length > 0 ? style.table(null, rows) : count === 0 && "There is nothing to prune.",
      count > 0 && `${dryRun ? "Would delete" : "Deleted"} ${plural(count, "old log")} (${formatBytes(bytes)}).`,
      trashBytes > 0 && `The trash takes ${formatBytes(trashBytes)}.`,
    ];
  },
});

export default command;
if (import.meta.main) await runAlone(command);
