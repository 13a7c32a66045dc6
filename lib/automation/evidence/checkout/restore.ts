import { dirname, join } from "node:path";
import { enclosingRunId } from "../../../backlog/runs/holders.ts";
import { gitDirOf, withItsFolders } from "../../../git/files.ts";
import { enclosingCheckout, Git } from "../../../git/git.ts";
import { checkoutOfBranch, howToFinish, operationAt } from "../../../git/refs.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { type BranchMove, type CheckoutChange, checkoutChanges } from "../../../store/runs/checkout-changes.ts";
import { NexusError } from "../../../system/errors.ts";
import { isInside, realPath } from "../../../system/files/paths.ts";
import { entryAt } from "../../../system/files/trees.ts";
import { quoted } from "../../../system/text/text.ts";
import { blobsOf, isStillSwitched, missingFromStash, moveRemains, pathsBetween } from "./changes.ts";
import { saveCheckout, wasSaved, withScratchIndex } from "./save.ts";

export interface Restored {
  folder: string;
  /** The ref that holds the checkout as it was just before this command, with the agent's commits. */
  savedAs: string;
  /** The files that were edited again after the run, and so were left alone. */
  keptFiles: string[];
  /** The commit that has their content from before the run. */
  earlierFiles: string;
}

/** Undoes the agent's share of a change. What the user has done since stays, and what is undone is saved first. */
export async function restoreCheckout(workspace: Workspace, id: string): Promise<Restored> {
  const { host, store } = workspace;
  const change = await changeToRestore(workspace, id);
  const { folder, before, after } = change;
  const git = new Git(host, folder);
  const between = (one: string | null, other: string | null) => pathsBetween(git, one, other);

  // All that can be refused is worked out before anything is changed.
  const operation = await operationAt(host, gitDirOf(folder));
  if (operation && operation !== change.unfinished) {
    throw new NexusError("target_busy", `${folder} is in the middle of a ${operation}.`, howToFinish(operation));
  }
  const tips = new Map<string, { old: string | null; restored: string }>();
  for (const move of change.moves.toReversed()) {
    if (!await moveRemains(git, move) && !tips.has(move.branch)) continue;
    const old = await git.commitAt(`refs/heads/${move.branch}`);
    tips.set(move.branch, { old, restored: await without(git, tips.get(move.branch)?.restored ?? old, move) });
  }
  const switchesBack = change.switched && await isStillSwitched(git, change);
  for (const branch of [...tips.keys(), ...switchesBack && before.branch ? [before.branch] : []]) {
    const other = await checkoutOfBranch(host, enclosingCheckout(folder)!.commonDir, branch, {
      except: gitDirOf(folder),
    });
    if (!other) continue;
    throw new NexusError(
      "branch_taken",
      `${branch} is checked out at ${other.folder}.`,
      "Switch that checkout to another branch.",
    );
  }
  const now = await saveCheckout(workspace, folder, [
    after.files,
    ...[...tips.values()].flatMap(({ old }) => old ?? []),
  ]);
  const branch = switchesBack ? before.branch : now.branch;
  const head = branch === null
    ? switchesBack ? before.head : now.head
    : tips.get(branch)?.restored ?? await git.commitAt(`refs/heads/${branch}`);
  const [withHead, edited, editedSince, stagedSince] = await Promise.all([
    between(now.head, head),
    between(now.head, now.files),
    between(after.files, now.files),
    between(after.index, now.index),
  ]);

  if (operation) await git.runOrThrow(operation === "bisect" ? ["bisect", "reset", "HEAD"] : [operation, "--quit"]);
  const why = ["-m", `dev-nexus: undo the run ${change.runId}`];
  for (const [name, { old, restored }] of tips) {
    await git.runOrThrow(["update-ref", ...why, `refs/heads/${name}`, restored, old ?? ""]);
  }
  if (switchesBack) {
    await git.runOrThrow(
      branch
        ? ["symbolic-ref", ...why, "HEAD", `refs/heads/${branch}`]
        : ["update-ref", ...why, "--no-deref", "HEAD", head!],
    );
  }
  // On a branch that the user has switched to since, the files are not those of the run.
  const applies = switchesBack || now.branch === after.branch || now.branch === before.branch;
  const files = change.files.filter((path) => applies && !editedSince.has(path));
  if (head) {
    await stage(git, head, [...withHead]);
    await writeFiles(
      git,
      head,
      [...withHead].filter((path) => !edited.has(path) && wasSaved(now, path) && wasSaved(before, path)),
    );
  }
  await stage(git, before.index, change.staged.filter((path) => applies && !stagedSince.has(path)));
  await writeFiles(git, before.files, files);
  for (const { commit, message } of (await missingFromStash(git, change.takenFromStash)).toReversed()) {
    await git.runOrThrow(["stash", "store", "--message", message, commit]);
  }
  await git.runForStatus(["update-index", "-q", "--refresh"]);
  await checkoutChanges.delete(store, id);

  const differing = await between(before.files, now.files);
  const keptFiles = change.files.filter((path) => !files.includes(path) && differing.has(path));
  return { folder, savedAs: now.ref!, keptFiles, earlierFiles: before.files };
}

async function changeToRestore(workspace: Workspace, id: string): Promise<CheckoutChange> {
  const { host, store } = workspace;
  if (enclosingRunId(workspace)) {
    const message = "A run may not restore the user's checkout.";
    throw new NexusError("inside_run", message, "Leave the checkout alone, and work in a worktree.");
  }
  const change = await checkoutChanges.get(store, id);
  if (!change) {
    const message = `There is no change ${quoted(id)} to a checkout. It may have been put back already.`;
    throw new NexusError("unknown_checkout_change", message, "See what needs you with: dev-nexus status");
  }
  if (change.host === host.hostname()) return change;
  throw new NexusError("foreign_host", `${change.folder} is on ${change.host}.`, "Run this command there.");
}

/** Where a branch at `tip` goes to be rid of the move. If there are later commits, they stay, and a revert is added. */
async function without(git: Git, tip: string | null, { branch, from, to }: BranchMove): Promise<string> {
  if (!tip || !to || tip === to) return from;
  const message = ["-m", `Undo an agent's changes to ${branch}`];
  const undone = await git.runOrThrow(["commit-tree", "-p", to, ...message, `${from}^{tree}`]);
  const tree = await git.runOrNull(["merge-tree", "--write-tree", "--no-messages", tip, undone]);
  if (!tree) {
    throw new NexusError(
      "restore_conflict",
      `Later commits on ${branch} changed the same lines as the agent, so nothing was put back.`,
      `Undo it by hand: the agent moved ${branch} from ${from} to ${to}.`,
    );
  }
  // The commits that a reset took away come back as a second parent.
  const parents = await git.isAncestor(from, tip) ? [tip] : [tip, from];
  return git.runOrThrow(["commit-tree", ...parents.flatMap((each) => ["-p", each]), ...message, tree]);
}

async function stage(git: Git, tree: string, paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  const flags = ["--quiet", "--pathspec-from-file=-", "--pathspec-file-nul"];
  await git.runOrThrow(["--literal-pathspecs", "reset", ...flags, tree], { input: paths.join("\0") });
}

/** Makes the working files at `paths` those of `tree`, and deletes the ones that it lacks. */
async function writeFiles(git: Git, tree: string, paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  const blobs = await blobsOf(git, tree);
  for (const path of paths.filter((each) => !blobs.has(each))) {
    const file = join(git.folder, path);
    if (entryAt(file)?.isDirectory !== false || !isInside(git.folder, realPath(dirname(file)))) continue;
    Deno.removeSync(file);
    for (const parent of withItsFolders(path).slice(0, -1).reverse()) {
      await Deno.remove(join(git.folder, parent)).catch(() => {});
    }
  }
  await withScratchIndex(git, async (env) => {
    await git.runOrThrow(["read-tree", tree], { env });
    const input = paths.filter((path) => blobs.has(path)).join("\0");
    await git.runOrThrow(["checkout-index", "--force", "-z", "--stdin"], { env, input });
  });
}
