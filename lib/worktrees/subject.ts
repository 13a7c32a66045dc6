import { resolve } from "node:path";
import { locate, type Located, readItem } from "../backlog/item-address.ts";
import { type Component, componentOf, type Project } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { TrackedItem } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { isFolder } from "../system/files.ts";
import { enclosingCheckout, Git, isRepository } from "../system/git.ts";
import { isInside, realPath } from "../system/paths.ts";
import { localComponentIds } from "../trackers/local.ts";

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
  /** In the checkout that was meant. */
  git: Git;
  /** Whose repository that checkout belongs to. */
  scope: "component" | "project";
}

/** With `inferItem`, a checkout that is for a work item stands for that item. */
export async function findSubject(
  workspace: Workspace,
  address: SubjectAddress,
  { inferItem = false } = {},
): Promise<Subject> {
  const subject = await namedSubject(workspace, address);
  if (subject.item || !inferItem || !subject.component.workTracking || !isRepository(subject.git.folder)) {
    return subject;
  }
  const branch = await subject.git.ask(["branch", "--show-current"]);
  const id = branch?.match(/\b(?:local|github|gitlab)-\d+\b/)?.[0];
  if (!id?.startsWith(subject.component.workTracking.provider)) return subject;
  const located = await locate(workspace, { id, componentId: subject.component.id });
  const item = (await located.tracker.find([located.ref.id])).get(located.ref.id);
  return item ? { ...subject, located, item } : subject;
}

async function namedSubject(workspace: Workspace, address: SubjectAddress): Promise<Subject> {
  const { host, project } = workspace;
  const { workItemId, currentPath } = address;
  const path = realPath(resolve(host.cwd, currentPath ?? "."));
  if (currentPath !== undefined && !isRepository(path)) {
    const problem = isFolder(path) ? "is in no Git repository" : "is not a folder";
    throw new NexusError("not_a_worktree", `${path} ${problem}.`, "See the worktrees with: dev-nexus worktree list");
  }
  const componentId = address.componentId ?? (workItemId?.includes(":") ? undefined : (
    componentAt(project, path)?.id ?? (workItemId && await localHolderOf(workspace, workItemId))
  ));
  const located = workItemId ? await locate(workspace, { id: workItemId, componentId }) : null;
  const item = located && await readItem(located);
  const component = located?.component ?? componentOf(project, componentId);

  const isComponents = repositoryOf(path) === repositoryOf(component.sourceRoot);
  if (currentPath === undefined) {
    const folder = isComponents ? path : component.sourceRoot;
    return { component, located, item, git: new Git(host, folder), scope: "component" };
  }
  if (!isComponents && repositoryOf(path) !== repositoryOf(project.root)) {
    throw new NexusError(
      "component_mismatch",
      `${path} is a checkout neither of the component ${component.id} nor of the project.`,
      `Name a worktree of ${component.sourceRoot}, or another component.`,
    );
  }
  return { component, located, item, git: new Git(host, path), scope: isComponents ? "component" : "project" };
}

/** The same for all worktrees of a repository. */
function repositoryOf(folder: string): string {
  const isBare = isRepository(folder) && isFolder(resolve(folder, "objects")) && isFolder(resolve(folder, "refs"));
  return realPath(isBare ? folder : enclosingCheckout(folder)?.commonDir ?? folder);
}

/** Components may share a repository, and then the innermost folder decides. */
function componentAt({ components }: Project, path: string): Component | undefined {
  const sharing = components.filter(({ sourceRoot }) => repositoryOf(sourceRoot) === repositoryOf(path));
  if (sharing.length === 1) return sharing[0];
  const depth = ({ sourceRoot, worktreesRoot }: Component) =>
    Math.max(...[sourceRoot, worktreesRoot].map(realPath).map((root) => isInside(root, path) ? root.length : 0));
  return sharing.filter(depth).sort((a, b) => depth(b) - depth(a))[0];
}

async function localHolderOf(workspace: Workspace, id: string): Promise<string | undefined> {
  const holders: string[] = [];
  for (const componentId of localComponentIds(workspace.project)) {
    const { ref, tracker } = await locate(workspace, { id, componentId });
    if ((await tracker.find([ref.id])).size > 0) holders.push(componentId);
  }
  if (holders.length < 2) return holders[0];
  const hint = `Name it as ${holders[0]}:${id}.`;
  throw new NexusError("ambiguous_item", `${holders.join(" and ")} each have a work item ${id}.`, hint);
}
