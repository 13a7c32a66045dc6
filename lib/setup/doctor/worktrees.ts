import { gitDirOf } from "../../git/files.ts";
import { howToFinish } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { exists } from "../../system/files/files.ts";
import { gitHasEnded } from "../../system/processes/git-locks.ts";
import { formatBytes, plural, shorten } from "../../system/text/text.ts";
import { findInterruptions } from "../../worktrees/recovery/recovery.ts";
import { locksOfCheckout } from "../../worktrees/recovery/stale-locks.ts";
import { KEPT_DAYS, listRemovals, trashBytes } from "../../worktrees/remove/trash.ts";
import { type ListedWorktree, listWorktrees } from "../../worktrees/status/list.ts";
import { type Finding, fine, warning } from "../findings.ts";

const LARGE_TRASH_BYTES = 5 * 1024 ** 3;

/** What `doctor` says of the worktrees and the trash. */
export async function worktreeFindings(workspace: Workspace): Promise<Finding[]> {
  const worktrees = await listWorktrees(workspace);
  return [
    leftoverFinding(worktrees),
    ...await interruptionFindings(workspace),
    ...await stuckFindings(workspace, worktrees),
    trashFinding(workspace),
  ];
}

async function interruptionFindings(workspace: Workspace): Promise<Finding[]> {
  return (await findInterruptions(workspace)).filter(({ mayBeLive }) => !mayBeLive).map(({ summary }) =>
    warning("interrupted", `A command was cut short, and ${summary}.`, "Run: dev-nexus worktree prune")
  );
}

/** Finds worktrees in which Git would refuse the next commit. Those that a live run holds are skipped. */
async function stuckFindings(workspace: Workspace, worktrees: ListedWorktree[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { name, worktreePath, presence, unfinished, holder } of worktrees) {
    if (presence !== "present" || holder?.runId) continue;
    if (unfinished) {
      findings.push(
        warning(`unfinished:${name}`, `${worktreePath} has an unfinished ${unfinished}.`, howToFinish(unfinished)),
      );
    }
    const locks = locksOfCheckout(gitDirOf(worktreePath));
    if (locks.length === 0 || await gitHasEnded(workspace.host, [worktreePath], locks) === false) continue;
    for (const lock of locks.filter(exists)) {
      const fix = "Delete that file, or prepare the worktree's item again, which does so.";
      findings.push(warning(`git-lock:${name}`, `${lock} was left behind, and Git cannot commit in ${name}.`, fix));
    }
  }
  return findings;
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
