import { join } from "node:path";
import { enclosingCheckout, Git } from "../../../git/git.ts";
import { withoutSecrets } from "../../../project/secrets.ts";
import type { Workspace } from "../../../project/workspace.ts";
import type { Progress } from "../../../store/records.ts";
import { checkoutChanges, unguardedCheckouts, unguardedKey } from "../../../store/runs/checkout-changes.ts";
import { allRunLocks, type RunLock } from "../../../store/runs/locks.ts";
import type { RunStartSnapshot, SavedCheckout } from "../../../store/runs/start-snapshots.ts";
import { isOutage } from "../../../store/store.ts";
import { messageOf } from "../../../system/errors.ts";
import { exists, makeFolder, removeIfPresent, statOrNull, writeFile } from "../../../system/files/files.ts";
import { isInside, portableRelative, realPath } from "../../../system/files/paths.ts";
import { timestamp } from "../../../system/host.ts";
import { later } from "../../../system/time.ts";
import { runFilesOf } from "../../run/files.ts";
import type { Report } from "../../run/outcome.ts";
import { restoreCommand } from "./changes.ts";
import { CHANGING_VERBS } from "./commands.ts";
import { checkGuardedBranches, guardedTipsOf } from "./guarded-branches.ts";
import { readEdits, rootsWithMissingWork } from "./plain-edits.ts";
import { type GitCommand, readTrace } from "./read-trace.ts";
import { isOwnFile, saveCheckout, SAVED_REFS, type UserCheckout, userCheckoutsOf } from "./save.ts";

const KEPT_DAYS = 30;
const DAY_MS = 86_400_000;

/** Saves each of the user's checkouts before a run. One that cannot be saved is reported, and the run goes ahead. */
export async function saveCheckouts(workspace: Workspace, runId: string): Promise<SavedCheckout[]> {
  const saved = await Promise.all(
    userCheckoutsOf(workspace.project).map(async (checkout) => {
      try {
        const [state, guardedTips] = await Promise.all([
          saveCheckout(workspace, checkout.folder),
          guardedTipsOf(workspace, new Git(workspace.host, checkout.folder)),
        ]);
        return [{ ...checkout, state, guardedTips }];
      } catch (error) {
        if (workspace.host.signal.aborted) return [];
        await recordUnguarded(workspace, runId, checkout, `could not be saved before the run: ${messageOf(error)}`);
        return [];
      }
    }),
  );
  return saved.flat();
}

async function recordUnguarded(
  workspace: Workspace,
  runId: string,
  checkout: UserCheckout,
  why: string,
): Promise<void> {
  const { host, store } = workspace;
  const { folder, componentId } = checkout;
  const { summary: reason } = withoutSecrets(workspace, { summary: `${folder} ${why}` });
  host.warn(reason);
  const record = { folder, componentId, runId, reason, host: host.hostname(), recordedAt: timestamp(host) };
  await unguardedCheckouts.put(store, unguardedKey(record), record);
}

/** Git writes no trace if the folder is missing, and an earlier run with the same id may have left one. */
export function resetTrace({ project }: Workspace, runId: string): void {
  const { folder, gitTraceFile, editsFile } = runFilesOf(project, runId);
  makeFolder(folder);
  removeIfPresent(gitTraceFile);
  removeIfPresent(editsFile);
}

/** Records what the run's agent changed in each saved checkout. `changed` are the items whose status changed. */
export async function recordCheckoutChanges(
  workspace: Workspace,
  lock: RunLock,
  { checkouts = [] }: RunStartSnapshot,
  report: Report,
  changed: Progress["workItems"] = [],
): Promise<void> {
  const { host, project, store } = workspace;
  const { gitTraceFile, editsFile } = runFilesOf(project, lock.runId);
  const [reported, startMs, edits] = [report.commitIds, Date.parse(lock.acquiredAt), readEdits(editsFile)];
  const workless = await rootsWithMissingWork(workspace, lock, report, changed).catch((error) => {
    if (isOutage(error)) throw error;
    // A worktree that cannot be read may well hold the work, and is reported in its own right.
    return [];
  });
  const commands = (await readTrace(gitTraceFile, CHANGING_VERBS))
    .map((command) => ({ ...command, folder: realPath(command.folder) }));
  for (const [index, saved] of checkouts.entries()) {
    const { state: before, guardedTips: _, ...checkout } = saved;
    const { folder } = checkout;
    const git = new Git(host, folder);
    try {
      const here = commands.filter((command) => command.folder === folder);
      // From a worktree, only the stash and the branches can be reached. Most runs end here, without a second save.
      const anywhere = commands.filter((command) => sharesRepository(workspace, checkout, command));
      const mayHaveMoved = anywhere.length + reported.length > 0;
      const guardedMoves = mayHaveMoved
        ? await checkGuardedBranches(workspace, git, lock.runId, saved, { startMs, anywhere, reported })
        : [];
      const named = edits.filter((path) => isInside(folder, path)).map((path) => portableRelative(folder, path))
        .filter((path) => !isOwnFile(project, folder, path));
      const lacksWork = workless.some((root) => realPath(enclosingCheckout(root)?.top ?? root) === folder);
      const isSuspect = here.length + guardedMoves.length + named.length > 0 || lacksWork ||
        (before.stash.length > 0 && anywhere.some(({ verb }) => verb === "stash")) ||
        (mayHaveMoved && await git.commitAt("HEAD") !== before.head);
      if (!isSuspect) continue;

      const after = await saveCheckout(workspace, folder, before.head ? [before.head] : []);
      const observed = { before, after, startMs, here, anywhere, reported };
      const ofOtherRuns = lacksWork && lock.isShared ? await changedByOtherRuns(workspace, lock, folder) : [];
      const signs = { guardedMoves, named, lacksWork, ofOtherRuns };
      const share = await (await import("./compare.ts")).agentsShare(workspace, git, observed, signs);
      if (!share) continue;
      const id = `${lock.runSeq}-${index + 1}`;
      const { summary } = withoutSecrets(workspace, { summary: share.summary });
      const origin = { id, runId: lock.runId, host: host.hostname(), recordedAt: timestamp(host) };
      await checkoutChanges.put(store, id, { ...origin, ...checkout, ...share, summary, before, after });
      host.warn(`${summary} To put it back, run: ${restoreCommand(id)}`);
    } catch (error) {
      if (isOutage(error)) throw error;
      const savedAs = before.ref ? ` It was saved as ${before.ref}.` : "";
      const why = `could not be compared after the run: ${messageOf(error)}${savedAs}`;
      await recordUnguarded(workspace, lock.runId, checkout, why);
    }
  }
  // A command line may hold a secret.
  removeIfPresent(gitTraceFile);
  removeIfPresent(editsFile);
}

/** The paths in a checkout that a run beside this one has edited by its own account, or is on record for. */
async function changedByOtherRuns({ project, store }: Workspace, lock: RunLock, folder: string): Promise<string[]> {
  // A run's list of edits is deleted after its changes are recorded, so the lists are read first.
  const named = (await allRunLocks(store)).filter(({ token }) => token !== lock.token)
    .flatMap(({ runId }) => readEdits(runFilesOf(project, runId).editsFile))
    .filter((path) => isInside(folder, path)).map((path) => portableRelative(folder, path));
  const recorded = (await checkoutChanges.list(store))
    .filter((each) => each.folder === folder && each.runId !== lock.runId && each.recordedAt >= lock.acquiredAt);
  return [...named, ...recorded.flatMap(({ files }) => files)];
}

/** A worktree that has gone since is judged by where it was. */
function sharesRepository({ project }: Workspace, { folder }: UserCheckout, command: GitCommand): boolean {
  const repositoryAt = (path: string) => realPath(enclosingCheckout(path)?.commonDir ?? path);
  if (exists(command.folder)) return repositoryAt(command.folder) === repositoryAt(folder);
  const owner = project.components.find(({ worktreesRoot }) => isInside(realPath(worktreesRoot), command.folder));
  return !owner || repositoryAt(owner.sourceRoot) === repositoryAt(folder);
}

/** Deletes the saves and the recorded changes that are over 30 days old. It does so once a day, and only warns. */
export async function expireSavesDaily({ host, project, stateFolder, store }: Workspace): Promise<void> {
  const stamp = join(stateFolder, "saves-expired");
  if (Math.abs(host.now().getTime() - (statOrNull(stamp)?.mtime?.getTime() ?? 0)) < DAY_MS) return;
  const oldest = later(host.now(), -KEPT_DAYS * DAY_MS);
  try {
    for (const { id, recordedAt } of await checkoutChanges.list(store)) {
      if (recordedAt < oldest) await checkoutChanges.delete(store, id);
    }
    for (const each of await unguardedCheckouts.list(store)) {
      if (each.recordedAt < oldest) await unguardedCheckouts.delete(store, unguardedKey(each));
    }
    // A save is older than the change that needs it, by the length of the run.
    const needed = (await checkoutChanges.list(store)).flatMap(({ before, after }) => [before.ref, after.ref]);
    await Promise.all(
      userCheckoutsOf(project).map(async ({ folder }) => {
        const git = new Git(host, folder);
        const expired = (await git.linesOrThrow(["for-each-ref", "--format=%(refname)", SAVED_REFS]))
          .filter((ref) => ref < SAVED_REFS + oldest.slice(0, 10) && !needed.includes(ref));
        const input = expired.map((ref) => `delete ${ref}\n`).join("");
        if (input) await git.runOrThrow(["update-ref", "--stdin"], { input });
      }),
    );
    writeFile(stamp, "", { durable: false });
  } catch (error) {
    host.warn(`Old saves of your checkout could not be deleted: ${messageOf(error)}`);
  }
}
