import { dirname } from "node:path";
import { gitDirOf, zeroSeparated } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { branchHasLanded } from "../../git/landed.ts";
import { GitInOwnFolder } from "../../git/own-folder.ts";
import { operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { WaitingWork } from "../../store/work/unlanded.ts";
import type { WorktreeRecord } from "../../store/work/worktrees.ts";
import { isFolder } from "../../system/files/files.ts";

/** Reads what waits in a worktree of this checkout. If only its folder is gone, its commits are still found. */
export async function readWaitingWork(workspace: Workspace, record: WorktreeRecord): Promise<WaitingWork> {
  const { host } = workspace;
  const { gitDir, worktreePath, branchName, baseRef, baseCommit } = record;
  const git = new Git(host, dirname(dirname(gitDir)));
  const isPresent = isFolder(worktreePath) && gitDirOf(worktreePath) === gitDir;
  const [head, own, targets, unfinished, status] = await Promise.all([
    new GitInOwnFolder(host, gitDir).commitAt("HEAD"),
    branchName && git.commitAt(`refs/heads/${branchName}`),
    targetTips(workspace, git, record),
    operationAt(host, gitDir),
    isPresent ? new Git(host, worktreePath).runOrThrow(STATUS) : "",
  ]);
  const tips: string[] = [];
  for (const tip of new Set([head, own])) if (tip && !await isOnAny(git, tip, targets)) tips.push(tip);
  // The commits of a branch that the worktree was made on are its own. Those of any other base are not.
  const base = branchName && `/${baseRef}`.endsWith(`/${branchName}`) ? [] : [baseCommit];
  const log = tips.length > 0 ? await git.linesOrThrow([...LOG, ...tips, "--not", ...targets, ...base]) : [];
  return {
    commits: log.map((line) => ({ id: line.split(" ", 1)[0], subject: line.slice(line.indexOf(" ") + 1) })),
    editedFiles: zeroSeparated(status).map((entry) => entry.slice(3)),
    unfinished,
  };
}

const STATUS = ["status", "--porcelain", "-z", "--no-renames", "--untracked-files=normal"];
const LOG = ["rev-list", "--reverse", "--topo-order", "--no-commit-header", "--format=%H %s"];

/** What is left of the work that was last seen in a worktree which is gone, or is on another host. */
export async function stillWaiting(
  workspace: Workspace,
  record: WorktreeRecord,
  work: WaitingWork,
): Promise<WaitingWork> {
  const tip = work.commits.at(-1)?.id;
  const { sourceRoot } = ownerOf(workspace, record);
  if (!tip || !isFolder(sourceRoot)) return work;
  const git = new Git(workspace.host, sourceRoot);
  return await isOnAny(git, tip, await targetTips(workspace, git, record)) ? { ...work, commits: [] } : work;
}

function ownerOf({ project }: Workspace, { scope, componentId, sourceRoot }: WorktreeRecord) {
  const component = project.components.find((each) =>
    scope === "project" ? each.sourceRoot === project.root : each.id === componentId
  );
  const { targetBranch = null, remote = "origin" } = component?.publication ?? project.automation.publication;
  const defaultBranch = component ? component.defaultBranch : project.config.repo.defaultBranch;
  return { sourceRoot: component?.sourceRoot ?? sourceRoot, targetBranch, defaultBranch, remote };
}

/** The commits on which work counts as landed: the target and the default branch, here and on the remote. */
async function targetTips(workspace: Workspace, git: Git, record: WorktreeRecord): Promise<string[]> {
  const { targetBranch, defaultBranch, remote } = ownerOf(workspace, record);
  const refs = [targetBranch, defaultBranch ?? await git.defaultBranch(), record.mergedInto]
    .flatMap((name) => name ? [`refs/heads/${name}`, `refs/remotes/${remote}/${name}`] : []);
  if (refs.length === 0) return [];
  const lines = await git.linesOrThrow(["for-each-ref", "--format=%(refname) %(objectname)", ...refs]);
  // Git also lists the branches below a name, such as `main/old` for `main`.
  return [...new Set(lines.map((line) => line.split(" ")).flatMap(([ref, tip]) => refs.includes(ref) ? [tip] : []))];
}

async function isOnAny(git: Git, tip: string, targets: string[]): Promise<boolean> {
  if (targets.includes(tip)) return true;
  for (const target of targets) if (await branchHasLanded(git, tip, target)) return true;
  return false;
}
