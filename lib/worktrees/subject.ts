import { resolve } from "node:path";
import { findItem, locate, type Located, readItem } from "../backlog/item-address.ts";
import { enclosingCheckout, Git, isGitFolder, isRepository } from "../git/git.ts";
import { type Component, componentOf, type Project } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, type TrackedItem } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { isFolder } from "../system/files/files.ts";
import { isInside, realPath } from "../system/files/paths.ts";
import { listWorktreeRecords, presenceOf, type WorktreeRecord } from "./records.ts";
import { sourceOf } from "./source.ts";
import { targetBranchOf } from "./target.ts";

export interface SubjectAddress {
  componentId?: string;
  workItemId?: string;
  currentPath?: string;
}

/** What a coordination or publication command is about. */
export interface Subject {
  component: Component;
  located: Located | null;
  item: TrackedItem | null;
  /** Runs in the checkout that the command is about. */
  git: Git;
  /** That checkout, if it is a worktree that DevNexus made. */
  worktree: WorktreeRecord | null;
  /** Whose repository it belongs to, and that repository's rules. */
  scope: "component" | "project";
  owner: Owner;
}

export type Owner = Pick<Component, "id" | "sourceRoot" | "defaultBranch" | "publication">;

export function ownerOf(workspace: Workspace, component: Component, scope: Subject["scope"]): Owner {
  return scope === "project" ? sourceOf(workspace, { scope }) : component;
}

/** With `inferItem`, a checkout that is for a work item stands for that item. */
export async function findSubject(
  workspace: Workspace,
  { componentId, workItemId, currentPath }: SubjectAddress,
  { inferItem = false } = {},
): Promise<Subject> {
  const { host, project } = workspace;
  const path = realPath(resolve(host.cwd, currentPath ?? "."));
  if (currentPath !== undefined && !isRepository(path)) {
    const problem = isFolder(path) ? "is in no Git repository" : "is not a folder";
    throw new NexusError("not_a_worktree", `${path} ${problem}.`, "See the worktrees with: dev-nexus worktree list");
  }
  const worktrees = (await listWorktreeRecords(workspace)).filter((record) => presenceOf(record) === "present");
  const here = worktrees.find(({ worktreePath }) => isInside(realPath(worktreePath), path));
  if (!workItemId?.includes(":")) componentId ??= here?.workItem?.componentId ?? componentAt(project, path)?.id;
  let located = workItemId
    ? await locate(workspace, (await findItem(workspace, { id: workItemId, componentId })).ref)
    : null;
  const component = located?.component ?? componentOf(project, componentId);

  const isIn = (folder: string, root: string) => repositoryOf(folder) === repositoryOf(root);
  const itsOwn = worktrees.findLast(({ workItem }) =>
    workItem && located && formatRef(workItem) === formatRef(located.ref)
  );
  // An agent is often in the project's root, or in another item's worktree, when it names an item.
  const isHereMeant = located && (itsOwn || here?.workItem)
    ? here === itsOwn
    : here?.scope === "project" || isIn(path, component.sourceRoot);
  const folder = currentPath !== undefined || isHereMeant ? path : itsOwn?.worktreePath ?? component.sourceRoot;
  const scope = isIn(folder, component.sourceRoot) ? "component" : "project";
  if (scope === "project" && !isIn(folder, project.root)) {
    throw new NexusError(
      "component_mismatch",
      `${folder} is a checkout neither of the component ${component.id} nor of the project.`,
      `Name a worktree of ${component.sourceRoot}, or another component.`,
    );
  }
  const git = new Git(host, folder);
  const worktree = (folder === path ? here : itsOwn) ?? null;
  if (inferItem) located ??= await itemOfCheckout(workspace, component, git, worktree);
  const item = located && await readItem(located);
  return { component, located, item, git, worktree, scope, owner: ownerOf(workspace, component, scope) };
}

/** The branch that the work is to land on. */
export async function targetOf({ host }: Workspace, owner: Owner): Promise<string | null> {
  return isRepository(owner.sourceRoot)
    ? await targetBranchOf(host, owner)
    : owner.publication.targetBranch ?? owner.defaultBranch;
}

async function itemOfCheckout(
  workspace: Workspace,
  { id: componentId, workTracking }: Component,
  git: Git,
  worktree: WorktreeRecord | null,
): Promise<Located | null> {
  if (!workTracking || !isRepository(git.folder)) return null;
  const id = worktree?.workItem?.componentId === componentId
    ? worktree.workItem.id
    : (await git.runOrNull(["branch", "--show-current"]))?.match(new RegExp(`\\b${workTracking.provider}-\\d+\\b`))
      ?.[0];
  const found = id ? await findItem(workspace, { id, componentId }) : undefined;
  return found?.item ? locate(workspace, found.ref) : null;
}

/** The same for all worktrees of a repository. */
function repositoryOf(folder: string): string {
  return realPath(isGitFolder(folder) ? folder : enclosingCheckout(folder)?.commonDir ?? folder);
}

/** Components may share a repository, and then the innermost folder decides. */
function componentAt({ components }: Project, path: string): Component | undefined {
  const sharing = components.filter(({ sourceRoot }) => repositoryOf(sourceRoot) === repositoryOf(path));
  if (sharing.length === 1) return sharing[0];
  const depth = ({ sourceRoot, worktreesRoot }: Component) =>
    Math.max(...[sourceRoot, worktreesRoot].map(realPath).map((root) => isInside(root, path) ? root.length : 0));
  return sharing.filter(depth).sort((a, b) => depth(b) - depth(a))[0];
}
