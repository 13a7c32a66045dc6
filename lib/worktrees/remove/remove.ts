import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { recordBeforeRemoval } from "../../backlog/unlanded/unlanded.ts";
import { checkoutsOf } from "../../git/files.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { avoidingBranches } from "../prepare/branch-names.ts";
import {
  deleteRecord,
  findWorktree,
  hasOurGitDir,
  headOf,
  presenceOf,
  publicPartOf,
  readAgain,
  requirePresent,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { isBeingRemoved, recover, recoverRemoval } from "../recovery/recovery.ts";
import { type Source, sourceOfRecord, withRepositoryLock, withWorktreeLock } from "../source.ts";
import { readHolders } from "../status/holders.ts";
import { readBranches, targetBranchOf } from "../target.ts";
import {
  describeObstacles,
  type Obstacle,
  obstaclesToForgetting,
  obstaclesToRemoval,
  unmergedCommits,
} from "./blockers.ts";
import { emptyOldTrash } from "./empty-trash.ts";
import { expiryOf, moveToTrash, readRemoval, type Removal } from "./trash.ts";

export interface Removed {
  worktree: Worktree;
  /** Names this removal to `restore`, however many worktrees have had the same name. Null if nothing was left. */
  removalId: string | null;
  restorableUntil: string | null;
  branchDeleted: boolean;
  /** What `force` overrode. */
  overridden: Obstacle[];
}

/** Moves a worktree to the trash. Without `force`, it throws if the worktree has unmerged work or is in use. */
export async function removeWorktree(
  workspace: Workspace,
  { name, force = false }: { name: string; force?: boolean },
): Promise<Removed> {
  const record = await findWorktree(workspace, name);
  await recover(workspace, { except: record.id });
  const removed = await withWorktreeLock(
    workspace,
    record,
    () => removeLocked(workspace, record, { force }),
  );
  await emptyOldTrash(workspace);
  return removed;
}

/** The caller holds the worktree's lock. */
export async function removeLocked(
  workspace: Workspace,
  found: WorktreeRecord,
  { force = false } = {},
): Promise<Removed> {
  const record = await readAgain(workspace, found);
  const resumed = isBeingRemoved(workspace, record) ? await recoverRemoval(workspace, record) : undefined;
  if (resumed) return { ...resultOf(resumed), overridden: [] };
  if (presenceOf(record) === "missing" && !(force && hasOurGitDir(record))) return forgetMissing(workspace, record);
  if (presenceOf(record) === "foreign") requirePresent(record);
  const source = sourceOfRecord(workspace, record);
  refuseNested(workspace, source, record);
  // The caller's own run and its claims do not block the removal.
  const ownRun = enclosingRunId(workspace);
  const holders = (await readHolders(workspace))(record).filter(({ runId }) => runId !== ownRun);
  const overridden = await obstaclesToRemoval(workspace, source, record, holders).catch((error) => {
    // A worktree that Git cannot read is just the kind that must be removable by force.
    if (force && error instanceof NexusError) return [];
    throw error;
  });
  if (overridden.length > 0 && !force) {
    throw new NexusError(
      "worktree_in_use",
      `${record.name} was not removed, since it has ${describeObstacles(overridden)}.`,
      "Deal with that first, or add --force, which `dev-nexus worktree restore` can undo for 14 days.",
    );
  }
  return { ...await trash(workspace, source, record, { keepsBranch: false }), overridden };
}

/** Clears up after a folder that was deleted by hand. A branch with unmerged commits stays. */
export async function forgetMissing(workspace: Workspace, record: WorktreeRecord): Promise<Removed> {
  if (!hasOurGitDir(record) && !readRemoval(workspace, record.id)) {
    await deleteRecord(workspace, record);
    const worktree = publicPartOf(record);
    return { worktree, removalId: null, restorableUntil: null, branchDeleted: false, overridden: [] };
  }
  const obstacles = await obstaclesToForgetting(workspace, record);
  if (obstacles.length > 0) {
    throw new NexusError(
      "worktree_in_use",
      `${record.worktreePath} is missing, but has ${describeObstacles(obstacles)}.`,
      `If it is gone for good, run \`dev-nexus worktree remove ${record.name} --force\`. ` +
        "After that, restore brings back all that Git still has of it.",
    );
  }
  const source = sourceOfRecord(workspace, record);
  const keepsBranch = (await unmergedCommits(workspace, source, record)).length > 0;
  if (keepsBranch) await rescueHead(workspace, source, record);
  return { ...await trash(workspace, source, record, { keepsBranch }), overridden: [] };
}

/** Puts the commits of a detached HEAD on a branch, so that they are not lost when the trash is emptied. */
async function rescueHead(workspace: Workspace, { git }: Source, record: WorktreeRecord): Promise<void> {
  const head = await headOf(workspace.host, record);
  if (!head || await git.runOrThrow(["rev-list", "-1", head, "--not", "--branches", "--remotes", "--tags"]) === "") {
    return;
  }
  const branch = avoidingBranches(await readBranches(git), `dev-nexus/rescued/${record.id}`);
  await git.runOrThrow(["branch", "--no-track", branch, head]);
  workspace.host.warn(`${record.name} had commits on no branch. They are now on ${branch}.`);
}

async function trash(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  { keepsBranch }: { keepsBranch: boolean },
): Promise<Omit<Removed, "overridden">> {
  await recordBeforeRemoval(workspace, record);
  const isShared = [await targetBranchOf(workspace.host, source), source.defaultBranch].includes(record.branchName);
  return resultOf(
    await withRepositoryLock(source.commonDir, () => {
      if (presenceOf(record) === "foreign") requirePresent(record);
      return moveToTrash(workspace, record, { deletesBranch: record.ownsBranch && !keepsBranch && !isShared });
    }),
  );
}

function resultOf(
  { removal, branchDeleted }: { removal: Removal; branchDeleted: boolean },
): Omit<Removed, "overridden"> {
  return { worktree: publicPartOf(removal), removalId: removal.id, restorableUntil: expiryOf(removal), branchDeleted };
}

/** Throws if another checkout is inside the worktree. `force` does not override this. */
export function refuseNested({ project, stateFolder }: Workspace, source: Source, record: WorktreeRecord): void {
  const folder = realPath(record.worktreePath);
  const others = [
    ...checkoutsOf(source.commonDir).filter(({ gitDir }) => gitDir !== record.gitDir).map((each) => each.folder),
    ...project.components.map(({ sourceRoot }) => sourceRoot),
    project.root,
    stateFolder,
  ];
  const nested = others.find((other) => exists(other) && isInside(folder, realPath(other)));
  if (!nested) return;
  const hint = "Move or remove that first.";
  throw new NexusError(
    "nested_checkout",
    `${record.name} was not removed, since the checkout ${nested} lies in it.`,
    hint,
  );
}
