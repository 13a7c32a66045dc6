import { basename, dirname, join, posix } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { exists, makeFolder } from "../../system/files/files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import { ignoredOf } from "../prepare/included-files.ts";
import { installedPaths } from "./installations.ts";
import type { Need } from "./origins.ts";
import { leavesOf } from "./walk.ts";

// Some package managers install a folder of the repository as a copy, and not as a link. Such a copy holds the code of
// the checkout that it was installed in, and no lock file changes when that code does.

/** Puts the worktree's own code into each installed copy of one of its folders. */
export async function refreshLocalPackages(need: Need): Promise<void> {
  const { source: { top }, record: { worktreePath }, installation } = need;
  const { localPackages } = installation.recipe;
  if (!localPackages) return;
  const { reference, manifest, identity } = localPackages;
  const folders = new Map<string, string>();
  for (const folder of referencedFolders(need, reference)) {
    if (!entryAt(join(worktreePath, folder, manifest))) continue;
    // The copy may date from before the worktree changed the package's version.
    for (const checkout of [top ?? worktreePath, worktreePath]) {
      const key = identityOf(join(checkout, folder, manifest), identity);
      if (key) folders.set(key, folder);
    }
  }
  if (folders.size === 0) return;
  const manifests = installedPaths(worktreePath, installation)
    .flatMap((path) => [...leavesOf(join(realPath(worktreePath), path))])
    .filter(({ name, isSymlink }) => !isSymlink && basename(name) === manifest);
  const git = new Git(need.workspace.host, worktreePath);
  for (const { path } of manifests) {
    const folder = folders.get(identityOf(path, identity) ?? "");
    // A committed dependency folder is part of the code under test.
    if (folder && (await committedIn(git, dirname(path))).length === 0) await refresh(need, git, folder, dirname(path));
  }
}

/** A lock file gives such a path from its own folder, or from that of the package that depends on it. */
function referencedFolders({ record: { worktreePath }, installation }: Need, reference: string): string[] {
  const pattern = new RegExp(`${RegExp.escape(reference)}([^\\r\\n"',:#(){}]+)`, "g");
  const paths = installation.lockFiles.map((file) => join(worktreePath, file)).filter((file) => exists(file))
    .flatMap((file) => [...Deno.readTextFileSync(file).matchAll(pattern)].map(([, path]) => path.trim()));
  const folders = [...new Set(paths)].flatMap((path) => installation.packages.map((from) => posix.join(from, path)));
  return [...new Set(folders)].filter((folder) => isInside(".", folder));
}

function identityOf(manifest: string, keys: string[]): string | undefined {
  try {
    const values = JSON.parse(Deno.readTextFileSync(manifest));
    return values[keys[0]] ? JSON.stringify(keys.map((key) => values[key])) : undefined;
  } catch {
    // Dependencies ship broken manifests as fixtures of their own tests.
    return undefined;
  }
}

async function committedIn(git: Git, folder: string): Promise<string[]> {
  return zeroSeparated(await git.runOrThrow(["--literal-pathspecs", "ls-files", "-z", "--", folder]));
}

async function refresh({ installation }: Need, git: Git, folder: string, copy: string): Promise<void> {
  // The package's own dependencies stay, and so does what its install built.
  const extra = [...leavesOf(copy)].filter(({ name }) =>
    !name.split("/").includes(installation.folderName) && !entryAt(join(git.folder, folder, name))
  );
  const built = new Set(await ignoredOf(git, extra.map(({ name }) => posix.join(folder, name))));
  for (const { name, path } of extra) if (!built.has(posix.join(folder, name))) deleteTree(path);
  for (const file of await committedIn(git, folder)) {
    const [from, to] = [join(git.folder, file), join(copy, posix.relative(folder, file))];
    if (!entryAt(from)?.isFile || realPath(dirname(to)) !== dirname(to)) continue;
    deleteTree(to);
    makeFolder(dirname(to));
    Deno.copyFileSync(from, to);
  }
}
