import { join } from "node:path";
import { enclosingRunId, liveHolders } from "../../backlog/runs/holders.ts";
import { checkoutsOf } from "../../git/files.ts";
import type { Workspace } from "../../project/workspace.ts";
import { namesIn } from "../../system/files/files.ts";
import { entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { clearStaleLocks } from "../../system/processes/git-locks.ts";
import { commonDirOf, type WorktreeRecord } from "../records.ts";

/** The lock files of one checkout: for its index, its HEAD and its other refs. */
export function locksOfCheckout(gitDir: string): string[] {
  const names = ["index", "HEAD", "ORIG_HEAD", "AUTO_MERGE", "MERGE_RR", "REBASE_HEAD", "CHERRY_PICK_HEAD"];
  return [...names.map((name) => join(gitDir, `${name}.lock`)), ...reftableLocks(gitDir)].filter(entryAt);
}

function reftableLocks(gitDir: string): string[] {
  const folder = join(gitDir, "reftable");
  return namesIn(folder).filter((name) => name.endsWith(".lock")).map((name) => join(folder, name));
}

export function branchRefs(...names: (string | null | undefined)[]): string[] {
  return names.flatMap((name) => name ? `refs/heads/${name}` : []);
}

/** Clears the stale locks on `refs` and on the files that all worktrees share. */
export async function clearSharedLocks(host: Host, commonDir: string, refs: string[]): Promise<void> {
  const locks = [...["packed-refs", "config", ...refs].map((name) => join(commonDir, `${name}.lock`))]
    .concat(reftableLocks(commonDir)).filter(entryAt);
  if (locks.length === 0) return;
  // Git writes this under the lock on packed-refs, and refuses to go on while an old one is there.
  locks.unshift(join(commonDir, "packed-refs.new"));
  await clearStaleLocks(host, locks, [commonDir, ...checkoutsOf(commonDir).map(({ folder }) => folder)]);
}

/** Clears the stale locks that would make a commit in the worktree fail, and warns of those that may be in use. */
export async function clearWorktreeLocks(workspace: Workspace, record: WorktreeRecord): Promise<void> {
  const { host } = workspace;
  const { gitDir, worktreePath, branchName, runId } = record;
  await clearSharedLocks(host, commonDirOf(record), branchRefs(branchName));
  const locks = locksOfCheckout(gitDir);
  if (locks.length === 0) return;
  // The processes of another run may be hidden in a sandbox.
  const isAnotherRuns = runId && runId !== enclosingRunId(workspace) &&
    (await liveHolders(workspace, runId)).length > 0;
  for (const lock of isAnotherRuns ? locks : await clearStaleLocks(host, locks, [worktreePath, gitDir])) {
    host.warn(`${lock} may be in use, and Git cannot commit in ${record.name} until it is gone.`);
  }
}
