import { join, posix } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import type { Installer, Recipe } from "../../project/schemas/recipe.ts";
import { exists, isFolder } from "../../system/files/files.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { isInside, portableRelative } from "../../system/files/paths.ts";
import { entryAt } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { hashOf } from "../records.ts";
import type { Source } from "../source.ts";
import type { Dependency } from "./declared.ts";

/**
 * The dependency folders that one lock file governs, such as the node_modules of every package in a workspace.
 * All its paths are relative to the top of a checkout, with forward slashes.
 */
export interface Installation {
  /** The same in every worktree of the repository. */
  id: string;
  dependency: Dependency;
  recipe: Recipe;
  /** The folder of the lock file. */
  root: string;
  /** The root, and each folder below it that has a manifest. */
  packages: string[];
  /** What the dependency folder is called in each package. */
  folderName: string;
  /** False if the folder comes from a path of its own, and not from the same place in the user's checkout. */
  mirrorsCheckout: boolean;
  installer?: Installer;
  /** The files that say what should be installed: the lock file, or else the manifests. */
  lockFiles: string[];
}

/** The installations that a worktree needs, shallowest first for each dependency. */
export async function findInstallations(
  host: Host,
  source: Source,
  worktreePath: string,
  dependencies: Dependency[],
): Promise<Installation[]> {
  const needsListing = dependencies.some(({ recipe }) => recipe.manifests);
  const files = needsListing ? zeroSeparated(await new Git(host, worktreePath).runOrThrow(["ls-files", "-z"])) : [];
  const home = portableRelative(worktreePath, join(worktreePath, source.subfolder)) || ".";
  return dependencies.flatMap((dependency) => {
    const { recipe, sourcePath, mode } = dependency;
    const target = posix.join(home, dependency.target.replaceAll("\\", "/")).replace(/\/$/, "");
    const [folder, folderName] = [posix.dirname(target), posix.basename(target)];
    const mirrorsCheckout = join(source.sourceRoot, dependency.target) === sourcePath;
    const groups = mirrorsCheckout && mode === "clone" ? packageGroups(recipe, files, folder) : [];
    const own = groups.length > 0 ? groups : [{ root: folder, packages: [folder], lockFiles: [] }];
    return own.map((group) => {
      const id = hashOf(`${group.root}/${folderName}`).toString(36);
      return { ...group, id, dependency, recipe, folderName, mirrorsCheckout };
    });
  });
}

/** Gives the folder of the package that a file is a manifest of. A glob may name a folder too, as `deps/*.txt` does. */
export function packageFinder(manifests?: string[]): (file: string) => string | undefined {
  const isManifest = globMatcher(manifests);
  const looksInFolders = manifests?.some((glob) => glob.includes("/"));
  return (file) => {
    const [folder, name] = [posix.dirname(file), posix.basename(file)];
    if (looksInFolders && folder !== "." && isManifest(`${posix.basename(folder)}/${name}`)) {
      return posix.dirname(folder);
    }
    return isManifest(name) ? folder : undefined;
  };
}

type PackageGroup = Pick<Installation, "root" | "packages" | "installer" | "lockFiles">;

/** The groups below `home`, and the one that `home` belongs to. A package with its own lock file starts a group. */
function packageGroups({ manifests, installers = [] }: Recipe, files: string[], home: string): PackageGroup[] {
  const packageOf = packageFinder(manifests);
  const committed = new Set(files);
  const manifestFiles = files.filter(packageOf);
  const depthOf = (folder: string) => folder === "." ? 0 : folder.split("/").length;
  const byPackage = [...Map.groupBy(manifestFiles, (file) => packageOf(file)!)]
    .sort(([a], [b]) => depthOf(a) - depthOf(b));

  const groups: PackageGroup[] = [];
  for (const [folder, itsManifests] of byPackage) {
    const has = (name?: string) => !name || committed.has(posix.join(folder, name));
    const installer = installers.find(({ lockFile, when }) => has(lockFile) && has(when));
    const enclosing = installer?.lockFile ? undefined : groups.findLast(({ root }) => isInside(root, folder));
    if (enclosing) {
      enclosing.packages.push(folder);
      if (!enclosing.installer?.lockFile) enclosing.lockFiles.push(...itsManifests);
    } else {
      const lockFiles = installer?.lockFile ? [posix.join(folder, installer.lockFile)] : itsManifests;
      groups.push({ root: folder, packages: [folder], installer, lockFiles });
    }
  }
  const own = groups.findLast(({ root }) => isInside(root, home));
  const below = groups.filter((group) => group !== own && isInside(home, group.root));
  if (own && !own.packages.includes(home)) own.packages.push(home);
  // The configured folder is copied even where no manifest lies beside it.
  return [own ?? { root: home, packages: [home], lockFiles: [] }, ...below];
}

export function mainFolderOf({ root, folderName }: Installation): string {
  return posix.join(root, folderName);
}

/** The installation's folders and companion files that exist in the checkout at `top`. */
export function installedPaths(top: string, { root, packages, folderName, recipe }: Installation): string[] {
  const { marker, companions = [] } = recipe;
  const folders = packages.flatMap((folder) =>
    [folderName, ...markedFoldersIn(join(top, folder), marker)].map((name) => posix.join(folder, name))
  );
  return [...new Set([...folders, ...companions.map((name) => posix.join(root, name))])]
    .filter((path) => exists(join(top, path)));
}

/** The names of the dependency folders in `folder` that a recipe's marker file shows. */
export function markedFoldersIn(folder: string, marker?: string): string[] {
  if (!marker || !isFolder(folder)) return [];
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
  return names.filter((name) => hasMarker(join(folder, name), marker)).sort();
}

function hasMarker(folder: string, marker: string): boolean {
  try {
    return entryAt(join(folder, marker)) !== null;
  } catch {
    // An unreadable folder, such as a container's data, is not a dependency folder.
    return false;
  }
}

/** Equal for two checkouts exactly if their lock files are. */
export function lockKeyOf(host: Host, top: string, { lockFiles }: Installation): Promise<string> {
  return keyOfFiles(new Git(host, top), lockFiles.filter((file) => exists(join(top, file))));
}

export async function keyOfFiles(git: Git, files: string[]): Promise<string> {
  const input = files.map((file) => `${file}\n`).join("");
  return digest(input ? await git.linesOrThrow(["hash-object", "--stdin-paths"], { input }) : []);
}

const MOST_EARLIER_LOCKS = 10;

/** The lock keys of the commits before a worktree's, newest first. After a merge, the target branch's comes first. */
export async function* earlierLockKeys(host: Host, top: string, { lockFiles }: Installation): AsyncGenerator<string> {
  if (lockFiles.length === 0) return;
  const git = new Git(host, top);
  const log = ["--literal-pathspecs", "rev-list", "--first-parent", `-${MOST_EARLIER_LOCKS}`, "HEAD", "--"];
  for (const commit of await git.linesOrThrow([...log, ...lockFiles])) {
    const entries = await git.linesOrThrow(["--literal-pathspecs", "ls-tree", commit, "--", ...lockFiles]);
    yield digest(entries.map((entry) => entry.split(/\s/)[2]));
  }
}

async function digest(blobs: string[]): Promise<string> {
  const bytes = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(blobs.toSorted().join()));
  return new Uint8Array(bytes).toHex().slice(0, 16);
}
