import { join } from "node:path";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { gitDirOf } from "../../git/files.ts";
import { excludeDraftsFromGit } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf, NexusError, usageError } from "../../system/errors.ts";
import { exists, makeFolder } from "../../system/files/files.ts";
import { ancestors, realPath } from "../../system/files/paths.ts";
import { timestamp } from "../../system/host.ts";
import { quoted } from "../../system/text/text.ts";
import { firstPortOf, markAsOurs, saveWithPorts, type WorktreeRecord } from "../records.ts";
import { forgetPending, notePending, type PendingWorktree, undoPending } from "../recovery/pending.ts";
import { branchRefs, clearSharedLocks } from "../recovery/stale-locks.ts";
import { type Source, withRepositoryLock } from "../source.ts";
import { type Branches, noTarget, readBranches, readTarget, type TargetBranch } from "../target.ts";
import { branchInTheWay } from "./branch-names.ts";
import { chooseNames, type NameRequest, type Names } from "./names.ts";

export interface Creation extends Omit<NameRequest, "detached">, Pick<WorktreeRecord, "id" | "workItem"> {
  /** Null means the source's HEAD. Without one, the target branch is the base. */
  baseRef?: string | null;
  detach?: string;
  runId?: string;
  scratch?: boolean;
  /** Called while Git writes the files, which is time that other work can use. */
  meanwhile?(): void;
  /** The fields to keep from an earlier worktree on the same branch. */
  inherited?: Pick<WorktreeRecord, "baseRef" | "baseCommit" | "ownsBranch">;
}

export interface Created {
  record: WorktreeRecord;
  /** Set if the worktree started from the target branch. */
  target: TargetBranch | null;
  /** Deletes all that was made. Call it only before the worktree is given to a worker. */
  discard(): Promise<void>;
}

export function newWorktreeId(): string {
  return crypto.randomUUID().slice(0, 13).replace("-", "");
}

/** Makes the branch, the checkout and the record, or none of them. */
export function createWorktree(workspace: Workspace, source: Source, request: Creation): Promise<Created> {
  const { host, project } = workspace;
  const { git, commonDir, sourceRoot, worktreesRoot, scope } = source;
  return withRepositoryLock(commonDir, async () => {
    const branches = await readBranches(git);
    const realRoot = realPath(worktreesRoot);
    const names = await chooseNames(host, source, branches, realRoot, {
      ...request,
      detached: request.detach !== undefined,
    });
    const { name, branchName, existing } = names;
    const { target, ...base } = await chooseBase(workspace, source, branches, names, request);
    for (const wanted of [branchName, target?.branch]) {
      const clash = wanted && branchInTheWay(branches, wanted);
      if (clash) throw clash;
    }
    const worktreePath = join(worktreesRoot, name);
    const ownsBranch = branchName !== null && !existing?.startsWith("refs/heads/");
    let record: WorktreeRecord = {
      name,
      scope,
      componentId: source.id,
      sourceRoot,
      worktreesRoot,
      worktreePath,
      branchName,
      ...base,
      workItem: request.workItem,
      port: firstPortOf(project.root),
      createdAt: timestamp(host),
      id: request.id,
      hostId: host.hostname(),
      projectRoot: project.root,
      gitDir: join(commonDir, "worktrees", name),
      ownsBranch,
      usedAt: timestamp(host),
      runId: request.runId ?? enclosingRunId(workspace) ?? null,
      scratch: request.scratch ?? false,
      ...request.inherited,
    };

    const newFolders = [...ancestors(worktreesRoot)].filter((folder) => !exists(folder));
    const pending = { record, commonDir, makesBranch: ownsBranch, newFolders };
    const undoOrWarn = (pending: PendingWorktree) =>
      undoPending(workspace, pending).catch((error) =>
        host.warn(`${worktreePath} could not be cleared away, so the next command will try again: ${messageOf(error)}`)
      );
    const discard = () =>
      withRepositoryLock(commonDir, async () => {
        const discarded = { ...pending, record, isDiscarded: true };
        try {
          notePending(workspace, discarded);
        } catch {
          // On a full disk, deleting the worktree is what makes room.
        }
        await undoOrWarn(discarded);
      });

    await clearSharedLocks(host, commonDir, branchRefs(branchName, target?.branch));
    await excludeDraftsFromGit(commonDir);
    notePending(workspace, pending);
    try {
      makeFolder(worktreePath);
      if (ownsBranch) {
        await git.runOrThrow(["branch", "--no-track", branchName, base.baseCommit]);
        if (existing) await git.runOrNull(["branch", `--set-upstream-to=${existing}`, branchName]);
      }
      const what = branchName ? [worktreePath, branchName] : ["--detach", worktreePath, base.baseCommit];
      // Writing the files is most of the time, and Git uses one core for it unless told otherwise.
      const adding = git.runOrThrow(["-c", "checkout.workers=0", "worktree", "add", "--quiet", ...what]);
      request.meanwhile?.();
      await adding;
      record.gitDir = gitDirOf(worktreePath);
      markAsOurs(record);
      record = await saveWithPorts(workspace, record);
    } catch (error) {
      await undoOrWarn(pending);
      throw error;
    }
    forgetPending(workspace, pending);
    return { record, target, discard };
  });
}

async function chooseBase(
  { host }: Workspace,
  source: Source,
  branches: Branches,
  { existing, branchName }: Names,
  { baseRef, detach }: Creation,
): Promise<Pick<WorktreeRecord, "baseRef" | "baseCommit"> & Pick<Created, "target">> {
  if (existing) {
    if (baseRef !== undefined) {
      throw usageError(`The branch ${branchName} exists, so it has its base.`, "Give no base.");
    }
    return { baseRef: existing.replace(/^refs\/\w+\//, ""), baseCommit: branches.get(existing)!, target: null };
  }
  const named = detach ?? baseRef;
  if (named === undefined) {
    const target = await readTarget(host, source, branches);
    if (target) return { baseRef: target.branch, baseCommit: target.commit, target };
    if (source.defaultBranch) throw noTarget(source);
  }
  const baseCommit = await source.git.commitAt(named ?? "HEAD") ??
    (named && branches.get(`refs/remotes/${source.publication.remote}/${named}`));
  if (baseCommit) return { baseRef: named ?? null, baseCommit, target: null };
  if (!named) throw noTarget(source);
  const hint = "Check its spelling, or fetch it first.";
  throw new NexusError("unknown_ref", `${source.sourceRoot} has no branch, tag or commit ${quoted(named)}.`, hint);
}
