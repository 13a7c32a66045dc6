import { join } from "node:path";
import { Git } from "../../git/git.ts";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { branchAt, checkoutOfBranch } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import { exists, isFolder, makeFolder, writeFile, writeJson } from "../../system/files/files.ts";
import { realPath } from "../../system/files/paths.ts";
import { entryAt, moveTree } from "../../system/files/trees.ts";
import { type Host, timestamp } from "../../system/host.ts";
import { quoted } from "../../system/text/text.ts";
import { receiptIdsIn } from "../dependencies/receipts.ts";
import { avoidingBranches, isBranchFree } from "../prepare/branch-names.ts";
import { rewriteContext } from "../prepare/context.ts";
import { folderTest, freeSuffix } from "../prepare/names.ts";
import { provideFiles, provision, warnOfDependencies } from "../prepare/provision.ts";
import {
  ambiguous,
  commonDirOf,
  listWorktreeRecords,
  matching,
  presenceOf,
  publicPartOf,
  saveWithPorts,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { repairPathsIn } from "../recovery/moved-project.ts";
import { sourceOfRecord, withRepositoryLock, withWorktreeLock } from "../source.ts";
import { readBranches } from "../target.ts";
import {
  dropFromTrash,
  KEPT_DAYS,
  listRemovals,
  moveToTrash,
  readRemoval,
  type Removal,
  trashPathsOf,
} from "./trash.ts";

export interface Restored {
  worktree: Worktree;
  removedAt: string;
}

/** Brings back the newest removal that `name` means. Where its names have been taken since, it gets new ones. */
export async function restoreWorktree(workspace: Workspace, { name }: { name: string }): Promise<Restored> {
  const found = await matching(workspace, listRemovals(workspace), name);
  if (found.length === 0) throw notInTrash(name);
  if (found.some(({ componentId }) => componentId !== found[0].componentId)) throw ambiguous(name, found);
  const [{ id, removedAt }] = found;
  const commonDir = commonDirOf(found[0]);
  if (!isFolder(commonDir)) {
    const hint = `Its files are in ${trashPathsOf(workspace, id).files}.`;
    throw new NexusError("not_a_repository", `The repository of ${found[0].name}, ${commonDir}, is gone.`, hint);
  }
  return await withWorktreeLock(workspace, found[0], async () => {
    const { record, hadFiles } = await withRepositoryLock(commonDir, async () => {
      const removal = await finishedRemoval(workspace, id);
      if (!removal) throw notInTrash(name);
      return bringBack(workspace, removal);
    });
    const hasChanged = (["worktreePath", "branchName", "port"] as const).some((key) => record[key] !== found[0][key]);
    await repairPathsIn(workspace, record);
    if (hadFiles && receiptIdsIn(record.gitDir, ".trimmed").length > 0) {
      warnOfDependencies(workspace, await provideFiles(workspace, sourceOfRecord(workspace, record), record, {}));
    }
    if (!hadFiles) await provision(workspace, sourceOfRecord(workspace, record), record, {});
    else if (hasChanged) await rewriteContext(workspace, sourceOfRecord(workspace, record), publicPartOf(record));
    return { worktree: publicPartOf(record), removedAt };
  });
}

function notInTrash(name: string): NexusError {
  const hint = `Removals are kept for ${KEPT_DAYS} days. See: dev-nexus worktree list --removed`;
  return new NexusError("unknown_worktree", `${quoted(name)} is not in the trash.`, hint);
}

/** Finishes an interrupted removal first, so that there is only one state to restore from. */
async function finishedRemoval(workspace: Workspace, id: string): Promise<Removal | undefined> {
  const removal = readRemoval(workspace, id);
  const record = (await listWorktreeRecords(workspace)).find((each) => each.id === id);
  if (!removal || removal.restoringAs || !record) return removal;
  if (presenceOf(record) !== "missing") return entryAt(trashPathsOf(workspace, id).git) ? removal : undefined;
  return (await moveToTrash(workspace, record, { deletesBranch: false })).removal;
}

async function bringBack(
  workspace: Workspace,
  removal: Removal,
): Promise<{ record: WorktreeRecord; hadFiles: boolean }> {
  const { host } = workspace;
  const paths = trashPathsOf(workspace, removal.id);
  const git = new GitInOwnFolder(host, commonDirOf(removal));
  const planned = removal.restoringAs ?? await placeFor(host, git, removal, paths.git);
  writeJson(paths.note, { ...removal, restoringAs: planned });
  const record = await saveWithPorts(workspace, { ...planned, usedAt: timestamp(host) });
  const { worktreePath, gitDir, branchName } = record;

  if (branchName && removal.tip && !await git.commitAt(`refs/heads/${branchName}`)) {
    await git.runOrThrow(["branch", "--no-track", branchName, removal.tip]);
    for (const [key, value] of removal.branchSettings) {
      await git.runOrThrow(["config", "--local", "--add", "--", `branch.${branchName}.${key}`, value]);
    }
  }
  if (entryAt(paths.git)) writeFile(join(paths.git, "gitdir"), `${join(realPath(worktreePath), ".git")}\n`);
  await moveTree(host, paths.files, worktreePath);
  const hadFiles = entryAt(worktreePath) !== null;
  makeFolder(worktreePath);
  writeFile(join(worktreePath, ".git"), `gitdir: ${gitDir}\n`);
  await moveTree(host, paths.git, gitDir);
  await pointHead(host, removal, record);
  // If the folder was deleted by hand, only its staged and committed files can be restored.
  if (!hadFiles) await new Git(host, worktreePath).runOrThrow(["checkout-index", "--all", "--index"]);
  await dropFromTrash(workspace, removal);
  return { record, hadFiles };
}

/** HEAD must be at the commit that the index and files belong to, whatever has become of the branch that it names. */
async function pointHead(host: Host, removal: Removal, { branchName, gitDir }: WorktreeRecord): Promise<void> {
  const git = new GitInOwnFolder(host, gitDir);
  const current = await branchAt(host, gitDir);
  if (current === null || current === branchName) return;
  if (current === removal.branchName) {
    await git.runOrThrow(["symbolic-ref", "HEAD", `refs/heads/${branchName}`]);
  } else if (removal.head) {
    const isAsItWas = await git.commitAt(`refs/heads/${current}`) === removal.head;
    if (isAsItWas && !await checkoutOfBranch(host, commonDirOf(removal), current, { except: gitDir })) return;
    await git.runOrThrow(["update-ref", "--no-deref", "HEAD", removal.head]);
  }
}

async function placeFor(host: Host, git: Git, removal: Removal, trashedGitDir: string): Promise<WorktreeRecord> {
  const {
    removedAt: _,
    tip,
    head: _h,
    branchSettings: _s,
    restoringAs: _r,
    deletesBranch: _d,
    hasFiles: _f,
    ...record
  } = removal;
  const commonDir = commonDirOf(record);
  const branches = await readBranches(git);
  const isFolderFree = folderTest(commonDir, realPath(record.worktreesRoot));
  const name = record.name + freeSuffix((suffix) => isFolderFree(record.name + suffix));
  const gitDir = record.gitDir + freeSuffix((suffix) => !entryAt(record.gitDir + suffix));
  if ((name !== record.name || gitDir !== record.gitDir) && exists(join(trashedGitDir, "modules"))) {
    throw new NexusError(
      "name_taken",
      `${record.name} has submodules that are tied to its name, and another worktree has that now.`,
      `Remove the newer worktree, and then run: dev-nexus worktree restore ${record.id}`,
    );
  }
  const placed = { ...record, name, gitDir, worktreePath: join(record.worktreesRoot, name), runId: null };
  const { branchName } = record;
  if (!branchName || !tip) return placed;
  const now = branches.get(`refs/heads/${branchName}`);
  if (now === tip && !await checkoutOfBranch(host, commonDir, branchName)) return placed;
  const local = new Map([...branches].filter(([ref]) => ref.startsWith("refs/heads/")));
  const stem = avoidingBranches(local, branchName);
  const suffix = freeSuffix((suffix) => isBranchFree(local, stem + suffix));
  return { ...placed, branchName: stem + suffix, ownsBranch: true };
}
