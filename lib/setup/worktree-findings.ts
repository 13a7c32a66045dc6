import type { Workspace } from "../project/workspace.ts";
import { formatBytes, plural, shorten } from "../system/text.ts";
import { type ListedWorktree, listWorktrees } from "../worktrees/list.ts";
import { KEPT_DAYS, listRemovals, trashBytes } from "../worktrees/trash.ts";
import { type Finding, fine, warning } from "./findings.ts";

const LARGE_TRASH_BYTES = 5 * 1024 ** 3;

/** What `doctor` says of the worktrees and the trash. */
export async function worktreeFindings(workspace: Workspace): Promise<Finding[]> {
  const worktrees = await listWorktrees(workspace);
  return [leftoverFinding(worktrees), trashFinding(workspace)];
}

function leftoverFinding(worktrees: ListedWorktree[]): Finding {
  const leftovers = worktrees.filter(({ presence, merged, dirty, holder, lock }) =>
    presence !== "present" || (merged && !dirty && !holder && !lock)
  );
  if (leftovers.length === 0) return fine("worktrees", `${plural(worktrees.length, "worktree")}, and none left over.`);
  const paths = shorten(leftovers.map(({ worktreePath }) => worktreePath).join(", "), 400);
  return warning(
    "worktrees",
    `Merged, or no longer there: ${paths}`,
    "See what would go with: dev-nexus worktree prune --dry-run",
  );
}

function trashFinding(workspace: Workspace): Finding {
  const [count, bytes] = [listRemovals(workspace).length, trashBytes(workspace)];
  if (count === 0 && bytes === 0) return fine("trash", "The trash is empty.");
  const summary = `The trash holds ${plural(count, "worktree")}, and takes ${formatBytes(bytes)}.`;
  const fix = `Each is kept for ${KEPT_DAYS} days. To delete them now, run: dev-nexus worktree prune --empty-trash`;
  return bytes < LARGE_TRASH_BYTES ? fine("trash", summary) : warning("trash", summary, fix);
}
