import { dirname, join, relative, resolve } from "node:path";
import { zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isFolder } from "../../system/files/files.ts";
import { isInside, portableRelative, realPath } from "../../system/files/paths.ts";
import { deleteTree, entryAt } from "../../system/files/trees.ts";
import type { WorktreeRecord } from "../records.ts";
import type { Source } from "../source.ts";
import { dependenciesOf, type Dependency, type PlacedDependency } from "./declared.ts";
import { rulesOf, saveRules } from "./environment.ts";
import { findInstallations, installedPaths, lockKeyOf, mainFolderOf } from "./installations.ts";
import { hasChanged, type Need, originIn } from "./origins.ts";
import { readReceipt } from "./receipts.ts";
import { relocate } from "./relocate.ts";
import { type Supplied, supply, type SupplyOptions } from "./supply.ts";
import { undoTrim, wasTrimmed } from "./trim.ts";

export interface Provided extends Omit<Supplied, "from" | "matchesLock"> {
  placed: PlacedDependency;
}

/** Gives a worktree each dependency that it lacks, and the variables that go with them. */
export async function provideDependencies(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  dependencies: Dependency[],
  options: SupplyOptions,
): Promise<Provided[]> {
  const installations = await findInstallations(workspace.host, source, record.worktreePath, dependencies);
  const needs = installations.map((installation) => ({ workspace, source, record, installation }));
  const provided: Provided[] = [];
  for (const [index, need] of needs.entries()) {
    const provide = async () => await isInPlace(need) ? undefined : await supply(need, options);
    const supplied = await (wasTrimmed(need) ? undoTrim(need, provide) : provide());
    const placed = describe(need, supplied);
    // A package that nobody has installed, such as an example, is left out of the result.
    const isFirst = needs[index - 1]?.installation.dependency !== need.installation.dependency;
    if (isFirst || placed.status !== "skipped" || supplied?.failedInstall) {
      provided.push({ ...supplied, placed });
    }
    if (!record.scratch) warnOfLink(need, placed);
  }
  const byDependency = Map.groupBy(needs, ({ installation }) => installation.dependency);
  saveRules(
    record.worktreePath,
    [...byDependency].flatMap(([{ recipe }, its]) => rulesOf(record.worktreePath, recipe, folderForCommands(its))),
  );
  return provided;
}

/** Corrects the paths in a worktree's own dependencies after the worktree has moved from `oldPath`. */
export async function followWorktree(
  { host, project }: Workspace,
  source: Source,
  record: WorktreeRecord,
  oldPath: string,
): Promise<void> {
  const worktreePath = realPath(record.worktreePath);
  const checkouts = [oldPath, realPath(oldPath)];
  for (const { id, recipe } of await findInstallations(host, source, worktreePath, dependenciesOf(project, source))) {
    for (const path of readReceipt(record.gitDir, id)?.ownFolders ?? []) {
      const folder = { from: join(oldPath, path), to: join(worktreePath, path) };
      if (!isFolder(folder.to) || realPath(folder.to) !== folder.to) continue;
      relocate(host, folder.to, { folder, checkouts, worktreePath, recipe });
    }
  }
}

/** Whether to leave the installation as it is. If not, whatever must make way for a new one is deleted. */
async function isInPlace(need: Need): Promise<boolean> {
  const { workspace: { host }, record: { gitDir, worktreePath }, installation } = need;
  const receipt = readReceipt(gitDir, installation.id);
  const present = originIn("worktree", worktreePath, installation);
  const hasMainFolder = entryAt(join(worktreePath, mainFolderOf(installation))) !== null;
  const isWhole = receipt?.isComplete ?? true;
  if (!hasMainFolder && present.parts.length === 0) return false;
  // A folder without a receipt is committed, or was made by a worker or by an earlier release.
  if (receipt ? isWhole && !installation.installer : hasMainFolder) return true;

  const paths = present.parts.map(({ path }) => path);
  const listing = ["--literal-pathspecs", "ls-files", "-z", "--", ...paths.filter((path) => isInside(".", path))];
  const files = zeroSeparated(await new Git(host, worktreePath).runOrThrow(listing));
  const uncommitted = paths.filter((path) => !files.some((file) => isInside(path, file)));
  if (!receipt) return uncommitted.length > 0;
  if (isWhole) {
    const isCurrent = receipt.lockKey === await lockKeyOf(host, worktreePath, installation);
    if (isCurrent || hasChanged(present, receipt.writtenAt, installation)) return true;
  }
  for (const path of uncommitted.filter((path) => isInside(".", path))) deleteTree(join(worktreePath, path));
  return false;
}

function describe({ source, record: { worktreePath }, installation }: Need, supplied?: Supplied): PlacedDependency {
  const { recipe: _, ...dependency } = installation.dependency;
  const paths = installedPaths(worktreePath, installation);
  const targetPath = join(worktreePath, paths[0] ?? mainFolderOf(installation));
  const home = join(worktreePath, source.subfolder);
  const target = targetPath === resolve(home, dependency.target)
    ? dependency.target
    : portableRelative(home, targetPath);
  const from = supplied?.from ?? null;
  const status = statusOf(dependency.mode, supplied);
  const outdatedFor = supplied?.matchesLock === false && from ? installation.lockFiles[0] : null;
  return { ...dependency, target, targetPath, status, from, paths, outdatedFor };
}

function statusOf(mode: Dependency["mode"], supplied?: Supplied): PlacedDependency["status"] {
  if (!supplied) return "present";
  if (!supplied.from) return "skipped";
  if (mode === "link") return "linked";
  return supplied.from === "install" ? "installed" : "cloned";
}

/** Variables can name only one folder of a kind, so they name none if two packages side by side have one each. */
function folderForCommands(needs: Need[]): string | undefined {
  const [{ record, installation: first }] = needs;
  const installed = needs.flatMap(({ installation }) => installedPaths(record.worktreePath, installation).slice(0, 1));
  const depthOf = (path: string) => path.split("/").length;
  const [shallowest, next] = installed.sort((a, b) => depthOf(a) - depthOf(b));
  const hasOwnManifest = first.lockFiles.length > 0;
  if (shallowest && installedPaths(record.worktreePath, first).includes(shallowest)) return shallowest;
  if (hasOwnManifest || needs.length === 1) return mainFolderOf(first);
  if (shallowest) return next && depthOf(next) === depthOf(shallowest) ? undefined : shallowest;
  return needs.length === 2 ? mainFolderOf(needs[1].installation) : undefined;
}

/** Package managers put their links to a workspace's own packages at these depths. */
const LINK_DEPTH = 2;

function warnOfLink({ workspace: { host }, source: { top } }: Need, placed: PlacedDependency): void {
  const { mode, target, targetPath, sourcePath } = placed;
  if (mode !== "link" || !entryAt(targetPath)?.isSymlink || !isFolder(targetPath)) return;
  const folder = realPath(targetPath);
  const leadsBack = (link: string) => {
    const goal = resolve(dirname(link), Deno.readLinkSync(link));
    return !!top && isInside(top, goal) && !isInside(folder, goal);
  };
  const link = linksIn(folder, LINK_DEPTH).find(leadsBack);
  host.warn(
    [
      `${target} is a link to ${sourcePath}, so the two are shared: an install in the worktree changes or empties it.`,
      link &&
      `${join(target, relative(folder, link))} links back into ${top}, so the worktree uses that checkout's code.`,
      'Give the dependency "mode": "clone".',
    ].filter(Boolean).join(" "),
  );
}

function* linksIn(folder: string, depth: number): Generator<string> {
  for (const { name, isSymlink, isDirectory } of Deno.readDirSync(folder)) {
    if (isSymlink) yield join(folder, name);
    else if (isDirectory && depth > 1) yield* linksIn(join(folder, name), depth - 1);
  }
}
