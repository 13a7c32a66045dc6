import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { pruneWorktrees } from "../../lib/worktrees/prune.ts";
import { runAlone } from "../terminal.ts";

const WOULD = { removed: "would remove", mended: "would mend", emptied: "would empty", kept: "would keep" };

const command = defineProjectCommand({
  name: "worktree prune",
  summary: "Remove the worktrees that are merged, clean, unused and over a day old",
  details:
    "It also mends the records of folders that were deleted by hand, and empties trash that is over 14 days old.",
  example: "--dry-run",
  writes: true,
  destructive: true,
  input: { dryRun: field(z.boolean().optional(), "Only say what it would do") },
  run: pruneWorktrees,
  render(pruned, style) {
    const rows = (Object.keys(WOULD) as (keyof typeof WOULD)[]).flatMap((list) =>
      pruned[list].map(({ name, reason }) => [pruned.dryRun ? WOULD[list] : list, name, reason])
    );
    return rows.length > 0 ? style.table(null, rows) : "There is nothing to prune.";
  },
});

export default command;
if (import.meta.main) await runAlone(command);
