import { join } from "node:path";
import { lockAt } from "../../git/files.ts";
import type { Workspace } from "../../project/workspace.ts";
import { removeIfPresent, writeFile } from "../../system/files/files.ts";
import { commonDirOf, findWorktree, hasOurGitDir, publicPartOf, requirePresent, type Worktree } from "../records.ts";
import { withRepositoryLock } from "../source.ts";

export interface LockState {
  worktree: Worktree;
  lock: { reason: string | null } | null;
}

/** Sets or clears the lock that `git worktree lock` uses, so that Git respects it too. Doing it twice is no error. */
export async function setLock(
  workspace: Workspace,
  name: string,
  lock: { reason?: string } | null,
): Promise<LockState> {
  const record = await findWorktree(workspace, name);
  if (!hasOurGitDir(record)) requirePresent(record);
  return withRepositoryLock(commonDirOf(record), () => {
    // It may have been removed while this waited.
    if (!hasOurGitDir(record)) requirePresent(record);
    const file = join(record.gitDir, "locked");
    if (lock) writeFile(file, lock.reason ?? lockAt(record.gitDir)?.reason ?? "");
    else removeIfPresent(file);
    return { worktree: publicPartOf(record), lock: lockAt(record.gitDir) };
  });
}
