import { basename, dirname, join, relative, resolve } from "node:path";
import { gitDirOf, readGitFile, zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { CONFIG_FILE, stateFolderOf, SUPPORT_FOLDER } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { leasesOf } from "../../store/runs/leases.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { exists, isFolder, writeFile } from "../../system/files/files.ts";
import { makeLink } from "../../system/files/links.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { entryAt } from "../../system/files/trees.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import { commonDirOf, hasOurGitDir, presenceOf, publicPartOf, type WorktreeRecord } from "../records.ts";
import { type Source, sourceOf, sourceOfRecord } from "../source.ts";

// Records hold absolute paths, and so do the two files by which Git joins a worktree to its repository. After the
// project, a source or the folder of worktrees has moved, this finds where those paths lead now. A copy of a project has
// the same records, and differs from a moved one only in that the original is still there.

function isAnotherProject({ project }: Workspace, folder: string): boolean {
  return realPath(folder) !== project.root && exists(join(folder, CONFIG_FILE));
}

function configuredSource(workspace: Workspace, record: WorktreeRecord): Source | undefined {
  try {
    return sourceOf(workspace, record);
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
  }
}

/** Where a path of the record may be now, likeliest first. */
function placesOf(
  { project: { root } }: Workspace,
  { projectRoot }: WorktreeRecord,
  path: string,
  configured?: string,
): string[] {
  const [first, ...rest] = relative(dirname(projectRoot), path).split(/[/\\]/);
  const movedAlong = resolve(root, relative(projectRoot, path));
  // As when app and app-worktrees become shop and shop-worktrees.
  const renamedAlong = resolve(dirname(root), first.replace(basename(projectRoot), () => basename(root)), ...rest);
  const places = isInside(projectRoot, path) ? [movedAlong, configured] : [path, configured, movedAlong, renamedAlong];
  return [...new Set(places)].filter((place) => place !== undefined);
}

function gitDirsFor(workspace: Workspace, record: WorktreeRecord, source?: Source): string[] {
  const configured = source && join(source.commonDir, "worktrees", basename(record.gitDir));
  return placesOf(workspace, record, record.gitDir, configured).map(realPath);
}

function placedAt<T extends WorktreeRecord>(
  workspace: Workspace,
  record: T,
  gitDir: string,
  worktreePath: string,
  source?: Source,
): T {
  const sourceRoot = source?.sourceRoot ?? placesOf(workspace, record, record.sourceRoot)[0];
  const projectRoot = workspace.project.root;
  return { ...record, projectRoot, sourceRoot, gitDir, worktreePath, worktreesRoot: dirname(worktreePath) };
}

/** The record with its paths as they are now, and with its worktree repaired. Undefined if nothing of ours has moved. */
export async function followMove(workspace: Workspace, record: WorktreeRecord): Promise<WorktreeRecord | undefined> {
  const { host, project, store } = workspace;
  const hasProjectMoved = record.projectRoot !== project.root;
  const source = configuredSource(workspace, record);
  const gitDirs = gitDirsFor(workspace, record, source);
  const gitDir = gitDirs.find((gitDir) => hasOurGitDir({ ...record, gitDir }));
  const mayBeCopy = hasProjectMoved && isAnotherProject(workspace, record.projectRoot);
  const places = placesOf(workspace, record, record.worktreePath, source && join(source.worktreesRoot, record.name));
  if (!gitDir) {
    // Only a store that moved with the project shows whose record this is.
    const isOurs = hasProjectMoved && !mayBeCopy && !leasesOf(store).spanHosts && record.hostId === host.hostname();
    return isOurs ? placedAt(workspace, record, gitDirs[0], places[0], source) : undefined;
  }
  if (mayBeCopy && hasOurGitDir(record)) return;
  // Someone may have run `git worktree repair` already.
  const known = dirname(resolve(gitDir, readGitFile(gitDir, "gitdir") ?? "."));
  const found = [...places, ...hasProjectMoved ? [known] : []].find((folder) => belongsTo(folder, gitDir));
  if (!found && (!hasProjectMoved || mayBeCopy || exists(join(places[0], ".git")))) return;
  const moved = placedAt(workspace, record, gitDir, found ?? places[0], source);
  if (!hasProjectMoved && moved.gitDir === record.gitDir && moved.worktreePath === record.worktreePath) return;
  if (!found) return moved;
  // Where a copy shares the repository, the context names the project that has already taken the worktree along.
  const owner = (await contextAt(found))?.projectRoot;
  if (owner && owner !== record.projectRoot && isAnotherProject(workspace, owner)) return;
  try {
    repairGitFiles(moved);
    await repairPathsIn(workspace, moved);
  } catch (error) {
    host.warn(`${found} could not be repaired after a move: ${messageOf(error)}`);
  }
  return moved;
}

/** Whether the folder is a worktree of `gitDir`, or of a Git folder of that name that is no longer there. */
function belongsTo(folder: string, gitDir: string): boolean {
  if (!entryAt(folder)?.isDirectory || !entryAt(join(folder, ".git"))?.isFile) return false;
  const pointed = gitDirOf(folder);
  return pointed === gitDir || (!exists(pointed) && basename(pointed) === basename(gitDir));
}

/** Does what `git worktree repair` does, for this worktree alone. */
function repairGitFiles({ worktreePath, gitDir }: WorktreeRecord): void {
  const dotGit = join(realPath(worktreePath), ".git");
  if (gitDirOf(worktreePath) !== gitDir) writeFile(dotGit, `gitdir: ${gitDir}\n`);
  if (resolve(gitDir, readGitFile(gitDir, "gitdir") ?? ".") !== dotGit) {
    writeFile(join(gitDir, "gitdir"), `${dotGit}\n`);
  }
}

interface ContextPaths {
  projectRoot?: string;
  worktree?: Partial<WorktreeRecord>;
}

function contextAt(worktreePath: string): Promise<ContextPaths | undefined> {
  const file = join(worktreePath, SUPPORT_FOLDER, "context", "context.json");
  return readJson(file, LIMITS.configBytes).catch(() => undefined) as Promise<ContextPaths | undefined>;
}

/** Corrects the context, the dependencies and the links to those in the source, if they were written before a move. */
export async function repairPathsIn(workspace: Workspace, record: WorktreeRecord): Promise<void> {
  const { host, project } = workspace;
  const { worktreePath, sourceRoot } = record;
  const { projectRoot: oldRoot, worktree: old } = await contextAt(worktreePath) ?? {};
  if (!oldRoot || !old?.sourceRoot || presenceOf(record) !== "present") return;
  if (oldRoot === project.root && old.sourceRoot === sourceRoot && old.worktreePath === worktreePath) return;
  const moves = [[old.sourceRoot, sourceRoot], [oldRoot, project.root]].filter(([from, to]) => from !== to);
  const untracked = await new Git(host, worktreePath).runOrThrow(["ls-files", "-z", "--others", "--directory"]);
  for (const name of zeroSeparated(untracked)) {
    const link = join(worktreePath, name);
    const target = entryAt(link)?.isSymlink && Deno.readLinkSync(link);
    const move = target && moves.find(([from]) => isInside(from, resolve(dirname(link), target)));
    if (!move) continue;
    Deno.removeSync(link);
    makeLink(host.platform, join(move[1], relative(move[0], resolve(dirname(link), target))), link);
  }
  const source = sourceOfRecord(workspace, record);
  if (old.worktreePath && old.worktreePath !== worktreePath) {
    await (await import("../dependencies/provide.ts")).followWorktree(workspace, source, record, old.worktreePath);
  }
  const { rewriteContext } = await import("../prepare/context.ts");
  await rewriteContext(workspace, source, publicPartOf(record));
}

/** Like `followMove`, for a worktree in the trash, which needs no repair. A copy's entry is returned as it is. */
export function followMoveInTrash<T extends WorktreeRecord>(workspace: Workspace, entry: T): T {
  const { projectRoot, id, name, worktreesRoot } = entry;
  if (projectRoot === workspace.project.root) return entry;
  if (isAnotherProject(workspace, projectRoot)) {
    const isOriginalThere = exists(join(stateFolderOf(projectRoot), "trash", id)) || hasOurGitDir(entry);
    if (isOriginalThere || !isInside(projectRoot, entry.gitDir)) return entry;
  }
  const source = configuredSource(workspace, entry);
  const gitDirs = gitDirsFor(workspace, entry, source);
  const gitDir = gitDirs.find((gitDir) => isFolder(commonDirOf({ ...entry, gitDir }))) ?? gitDirs[0];
  const folder = source?.worktreesRoot ?? placesOf(workspace, entry, worktreesRoot)[0];
  return placedAt(workspace, entry, gitDir, join(folder, name), source);
}
