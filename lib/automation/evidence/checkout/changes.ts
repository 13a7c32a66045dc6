import { join } from "node:path";
import { gitDirOf, zeroSeparated } from "../../../git/files.ts";
import { Git, isRepository } from "../../../git/git.ts";
import { operationAt } from "../../../git/refs.ts";
import type { Workspace } from "../../../project/workspace.ts";
import {
  type BranchMove,
  type CheckoutChange,
  checkoutChanges,
  type StashEntry,
} from "../../../store/runs/checkout-changes.ts";
import { entryAt } from "../../../system/files/trees.ts";
import type { Host } from "../../../system/host.ts";
import { compareTimes } from "../../../system/time.ts";

export interface ListedCheckoutChange extends Pick<CheckoutChange, "id" | "componentId" | "runId" | "summary"> {
  /** The command that puts it back. */
  remedy: string;
}

/** What agents changed in the user's own checkouts and nobody has put back, oldest first. It changes nothing. */
export async function listCheckoutChanges({ host, store }: Workspace): Promise<ListedCheckoutChange[]> {
  const listed: ListedCheckoutChange[] = [];
  const changes = (await checkoutChanges.list(store)).sort((a, b) => compareTimes(a.recordedAt, b.recordedAt));
  for (const change of changes) {
    const { id, componentId, runId, folder } = change;
    const isLocal = change.host === host.hostname();
    // If Git cannot tell whether a change was put back, it stays in the list.
    if (isLocal && !(isRepository(folder) && await remains(host, change).catch(() => true))) continue;
    const summary = isLocal ? change.summary : `On ${change.host}: ${change.summary}`;
    listed.push({ id, componentId, runId, summary, remedy: restoreCommand(id) });
  }
  return listed;
}

export function restoreCommand(id: string): string {
  return `dev-nexus automation restore-checkout ${id}`;
}

async function remains(host: Host, change: CheckoutChange): Promise<boolean> {
  const { folder, before, after, switched, unfinished, moves, files, staged, takenFromStash } = change;
  const git = new Git(host, folder);
  if (unfinished && unfinished === await operationAt(host, gitDirOf(folder))) return true;
  if (switched && await isStillSwitched(git, change)) return true;
  for (const move of moves) if (await moveRemains(git, move)) return true;
  if ((await missingFromStash(git, takenFromStash)).length > 0) return true;

  // A file that only went along with a commit or a switch is no cause of its own.
  const [lost, restaged] = await Promise.all([
    editedPaths(git, change, "files", files),
    editedPaths(git, change, "index", staged),
  ]);
  if (await anyFileDiffers(git, before.files, lost)) return true;
  if (restaged.length === 0) return false;
  const sinceRun = await git.runOrThrow(["diff-index", "--cached", "--name-only", "-z", after.index, "--"]);
  const changedSince = new Set(zeroSeparated(sinceRun));
  return restaged.some((path) => !changedSince.has(path));
}

/** Of `paths`, those that the run changed, and that had uncommitted edits before it or after it. */
async function editedPaths(
  git: Git,
  { before, after }: CheckoutChange,
  part: "files" | "index",
  paths: string[],
): Promise<string[]> {
  if (paths.length === 0) return [];
  const [changed, ...edited] = await Promise.all([
    pathsBetween(git, before[part], after[part]),
    ...[before, after].map((state) => pathsBetween(git, state.head, state[part])),
  ]);
  return paths.filter((path) => changed.has(path) && edited.some((each) => each.has(path)));
}

export async function isStillSwitched(git: Git, { after }: CheckoutChange): Promise<boolean> {
  const branch = await git.runOrThrow(["branch", "--show-current"]) || null;
  return branch === after.branch && (branch !== null || await git.commitAt("HEAD") === after.head);
}

/** Whether the branch still has the commits that the move added, or still lacks those that it took away. */
export async function moveRemains(git: Git, { branch, from, to }: BranchMove): Promise<boolean> {
  const tip = await git.commitAt(`refs/heads/${branch}`);
  if (!tip || !to) return !tip && !to;
  return await git.isAncestor(from, to) ? git.isAncestor(to, tip) : !await git.isAncestor(from, tip);
}

/** Newest first. */
export async function readStash(git: Git): Promise<StashEntry[]> {
  const log = [
    "log",
    "--walk-reflogs",
    "--no-show-signature",
    "--format=%H %gs",
    "--ignore-missing",
    "refs/stash",
    "--",
  ];
  return (await git.linesOrThrow(log)).map((line) => {
    const [commit, ...words] = line.split(" ");
    return { commit, message: words.join(" ") };
  });
}

export async function missingFromStash(git: Git, entries: StashEntry[]): Promise<StashEntry[]> {
  const present = entries.length > 0 ? await readStash(git) : [];
  return entries.filter(({ commit }) => !present.some((each) => each.commit === commit));
}

export function emptyTree(git: Git): Promise<string> {
  return git.runOrThrow(["hash-object", "-t", "tree", "--stdin"], { input: "" });
}

/** The paths that differ between two trees. Null stands for the empty one. */
export async function pathsBetween(git: Git, one: string | null, other: string | null): Promise<Set<string>> {
  if (one === other) return new Set();
  const trees = [one ?? await emptyTree(git), other ?? await emptyTree(git)];
  const flags = ["-r", "-z", "--name-only", "--no-renames", "--ignore-submodules"];
  return new Set(zeroSeparated(await git.runOrThrow(["diff-tree", ...flags, ...trees, "--"])));
}

/** The blob of each path in a tree. */
export async function blobsOf(git: Git, tree: string): Promise<Map<string, string>> {
  const entries = zeroSeparated(await git.runOrThrow(["ls-tree", "-r", "-z", tree]));
  return new Map(entries.map((entry) => [entry.slice(entry.indexOf("\t") + 1), entry.split(/[ \t]/)[2]]));
}

async function anyFileDiffers(git: Git, tree: string, paths: string[]): Promise<boolean> {
  if (paths.length === 0) return false;
  const blobs = await blobsOf(git, tree);
  const entryOf = (path: string) => entryAt(join(git.folder, path));
  if (paths.some((path) => blobs.has(path) !== (entryOf(path)?.isDirectory === false))) return true;
  const files = paths.filter((path) => entryOf(path)?.isFile);
  // Git reads a line in quotes as C would.
  const input = files.map((path) => `"${path.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"\n`).join("");
  const current = await git.linesOrThrow(["hash-object", "--stdin-paths"], { input });
  return files.some((path, index) => current[index] !== blobs.get(path));
}
