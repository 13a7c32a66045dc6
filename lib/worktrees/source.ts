import { join, relative } from "node:path";
import { isBare } from "../git/files.ts";
import { enclosingCheckout, Git, isGitFolder } from "../git/git.ts";
import { type Component, componentOf, type Project } from "../project/project.ts";
import { publicationPolicy, verificationPolicy } from "../project/policies.ts";
import type { Workspace } from "../project/workspace.ts";
import { NexusError } from "../system/errors.ts";
import { isFolder } from "../system/files/files.ts";
import { isFileLocked, withFileLock } from "../system/files/lock.ts";
import { realPath } from "../system/files/paths.ts";
import { commonDirOf, hashOf, type Worktree, type WorktreeRecord } from "./records.ts";
import { WORK_BRANCH } from "./target.ts";

type Owner = Pick<Component, "id" | "sourceRoot" | "worktreesRoot" | "defaultBranch" | "verification" | "publication">;

/** The repository that worktrees are made from: a component's, or the project's own. */
export interface Source extends Owner {
  scope: Worktree["scope"];
  /** Runs in the top folder of the checkout, so that its paths are relative to that. */
  git: Git;
  commonDir: string;
  /** The top of its checkout. A bare repository has none. */
  top: string | null;
  /** The path from `top` to `sourceRoot`, for a component that is one folder of a repository. */
  subfolder: string;
  /** The config no longer has it, so its policies are only defaults. */
  isOrphan?: true;
}

export function sourceOf(
  { host, project }: Workspace,
  { scope, componentId }: { scope: Worktree["scope"]; componentId?: string },
): Source {
  const owner = scope === "project" ? projectAsOwner(project) : componentOf(project, componentId);
  const root = realPath(owner.sourceRoot);
  const at = (commonDir: string, top: string | null): Source => (
    { ...owner, scope, git: new Git(host, top ?? root), commonDir, top, subfolder: relative(top ?? root, root) }
  );
  if (isGitFolder(root)) return at(root, null);
  const checkout = isFolder(root) && enclosingCheckout(root);
  if (!checkout) {
    throw new NexusError(
      "not_a_repository",
      `The source of ${owner.id}, ${owner.sourceRoot}, ${isFolder(root) ? "is not a Git repository" : "is missing"}.`,
      "Clone it there, run git init there, or correct its sourceRoot.",
    );
  }
  const commonDir = realPath(checkout.commonDir);
  // A bare repository is often kept in a folder whose .git points to it, with its worktrees around it.
  return at(commonDir, !checkout.isLinkedWorktree && isBare(commonDir) ? null : checkout.top);
}

/** The source of a worktree that exists. Its component may since have been dropped, or pointed elsewhere. */
export function sourceOfRecord(workspace: Workspace, record: WorktreeRecord): Source {
  const { scope, componentId: id, worktreesRoot } = record;
  const commonDir = commonDirOf(record);
  try {
    const source = sourceOf(workspace, record);
    if (source.commonDir === commonDir) return source;
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
  }
  const policies = { defaultBranch: null, verification: verificationPolicy(), publication: publicationPolicy({}) };
  const git = new Git(workspace.host, commonDir);
  const place = { sourceRoot: commonDir, worktreesRoot, top: null, subfolder: "" };
  return { id, scope, git, commonDir, ...place, ...policies, isOrphan: true };
}

function projectAsOwner({ id, root, worktreesRoot, components, config, automation }: Project): Owner {
  const own = { id, sourceRoot: root, worktreesRoot: join(worktreesRoot, id) };
  // If the project's repository is also a component, a project worktree follows that component's rules.
  const component = components.find(({ sourceRoot }) => realPath(sourceRoot) === root);
  if (component) return { ...component, ...own };
  const policy = publicationPolicy(automation.publication);
  const publication = { ...policy, targetBranch: policy.targetBranch === WORK_BRANCH ? WORK_BRANCH : null };
  return { ...own, defaultBranch: config.repo.defaultBranch, verification: verificationPolicy(), publication };
}

// Locks are taken in this order: worktree, merge queue, repository.

const MERGE_LOCK = join("dev-nexus", "merge.lock");
const REPOSITORY_LOCK = join("dev-nexus", "worktrees.lock");

/** Serializes prepare, merge and remove of a worktree. The key is its item, which is known before it exists. */
export function withWorktreeLock<T>(
  { host, stateFolder }: Workspace,
  { id, workItem }: Pick<WorktreeRecord, "id" | "workItem">,
  work: () => Promise<T>,
): Promise<T> {
  const key = workItem ? `item-${hashOf(`${workItem.componentId}:${workItem.id}`)}` : id;
  return withFileLock(worktreeLockFile(stateFolder, key), work, host.signal);
}

export function worktreeLockFile(stateFolder: string, key: string): string {
  return join(stateFolder, "worktree-locks", key);
}

export function inMergeQueue<T>(commonDir: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  return withFileLock(join(commonDir, MERGE_LOCK), work, signal);
}

/** Serializes writes to Git's worktree list and config, which are not safe for concurrent writers. */
export function withRepositoryLock<T>(commonDir: string, work: () => T | Promise<T>): Promise<T> {
  return withFileLock(join(commonDir, REPOSITORY_LOCK), work);
}

export function isMergeQueueBusy(commonDir: string): boolean {
  return isFileLocked(join(commonDir, MERGE_LOCK));
}

export function isRepositoryBusy(commonDir: string): boolean {
  return isFileLocked(join(commonDir, REPOSITORY_LOCK));
}
