import { basename, dirname, join } from "node:path";
import { excludeFromGit, Git } from "../../git/git.ts";
import { draftBeside, isDraft, makeFolder, statOrNull } from "../../system/files/files.ts";
import { makeLink } from "../../system/files/links.ts";
import { confine, isInside, realPath } from "../../system/files/paths.ts";
import { rename } from "../../system/files/rename.ts";
import { copyTree, deleteTree, entryAt } from "../../system/files/trees.ts";
import { draftsFolderOf } from "../prepare/context.ts";
import { ignoredOf } from "../prepare/included-files.ts";
import { whileReading } from "./cache.ts";
import type { Need, Origin, OwnInstall } from "./origins.ts";
import { relocate, relocateInSteps, type Relocation } from "./relocate.ts";
import { changedLeaves, type Leaf } from "./walk.ts";

type Part = Origin["parts"][number];

/** Copies or links each part that the worktree lacks. Each appears whole or not at all. */
export async function copyParts(need: Need, origin: Origin): Promise<void> {
  const { workspace: { host }, source, record: { worktreePath, scratch }, installation: { dependency } } = need;
  const missing = origin.parts.filter(({ path }) => !entryAt(join(worktreePath, path)));
  await hideFromGit(need, missing.map(({ path }) => path));
  await whileReading(origin, !scratch, async () => {
    for (const part of missing) {
      const target = join(worktreePath, part.path);
      const isShared = !isInside(worktreePath, target);
      confine(isShared ? source.worktreesRoot : worktreePath, dirname(target), `The dependency target ${part.path}`);
      const draft = draftBeside(isShared ? target : join(draftsFolderOf(worktreePath), basename(target)));
      for (const path of [draft, target]) makeFolder(dirname(path));
      deleteOldDrafts(target, isShared);
      try {
        if (dependency.mode === "link") makeLink(host.platform, part.copyFrom, draft);
        else {
          await copyTree(host, realPath(part.copyFrom), draft);
          if (!isShared) await relocateInSteps(host, draft, relocationOf(need, origin, part));
        }
        // Another prepare may have created the same shared target meanwhile.
        if (!entryAt(target)) rename(draft, target);
      } finally {
        deleteTree(draft);
      }
    }
  });
}

/** The first release made its drafts beside the target, where a kill left them for Git to commit. */
function deleteOldDrafts(target: string, isShared: boolean): void {
  if (isShared) return;
  for (const { name } of [...Deno.readDirSync(dirname(target))]) {
    if (isDraft(name) && name.startsWith(`.${basename(target)}.`)) deleteTree(join(dirname(target), name));
  }
}

/** Excludes the paths that Git does not already ignore. The exclude file is shared with the user's checkout. */
export async function hideFromGit({ workspace, record, installation }: Need, paths: string[]): Promise<void> {
  const { worktreePath } = record;
  const { sourceControl, mode } = installation.dependency;
  if (sourceControl === "source") return;
  // A rule that ends in a slash matches a folder, but not a link or a file of that name.
  const asFolders = mode === "clone" ? paths.filter((path) => basename(path) === installation.folderName) : [];
  const git = new Git(workspace.host, worktreePath);
  const ignored = new Set(await ignoredOf(git, asFolders.map((path) => `${path}/`)));
  const visible = paths.filter((path) => !ignored.has(`${path}/`));
  await excludeFromGit(worktreePath, visible.map((path) => join(worktreePath, path)));
}

export function relocationOf({ source, record, installation }: Need, origin: Origin, part: Part): Relocation {
  const worktreePath = realPath(record.worktreePath);
  return {
    folder: { from: part.installedAt, to: join(worktreePath, part.path) },
    checkouts: [source.top, origin.top].flatMap((top) => top ? [top, realPath(top)] : []),
    worktreePath,
    recipe: installation.recipe,
    // Git writes this file just before it checks out the others.
    checkedOutAt: statOrNull(join(worktreePath, ".git"))?.mtime?.getTime(),
  };
}

/** Adds what a worker installed to a copy of the target branch's dependencies, for a merge in which both changed. */
export function overlayOwnInstall(need: Need, { origin, since }: OwnInstall): void {
  for (const part of origin.parts) {
    copyLeaves(need, origin, part, changedLeaves(part.copyFrom, since, need.installation.recipe.generated));
  }
}

/** Copies some files of a part, in place of any that the worktree has. */
export function copyLeaves(need: Need, origin: Origin, part: Part, leaves: Iterable<Leaf>): void {
  const { workspace: { host }, record: { worktreePath } } = need;
  const folder = join(worktreePath, part.path);
  const realWorktree = realPath(worktreePath);
  function* copied(): Generator<Leaf> {
    for (const leaf of leaves) {
      const path = join(folder, leaf.name);
      // A link on the way could lead to a package's source, or out of the worktree.
      if (realPath(dirname(path)) !== dirname(join(realWorktree, part.path, leaf.name))) continue;
      deleteTree(path);
      makeFolder(dirname(path));
      if (leaf.isSymlink) makeLink(host.platform, Deno.readLinkSync(leaf.path), path);
      else Deno.copyFileSync(leaf.path, path);
      yield { ...leaf, path };
    }
  }
  relocate(host, folder, relocationOf(need, origin, part), copied());
}
