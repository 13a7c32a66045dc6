import { join } from "node:path";
import { enclosingCheckout, Git } from "../../../git/git.ts";
import { withoutSecrets } from "../../../project/secrets.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { checkoutChanges } from "../../../store/runs/checkout-changes.ts";
import type { RunLock } from "../../../store/runs/locks.ts";
import type { RunStartSnapshot } from "../../../store/runs/start-snapshots.ts";
import { isOutage } from "../../../store/store.ts";
import { messageOf } from "../../../system/errors.ts";
import { exists, makeFolder, removeIfPresent, statOrNull, writeFile } from "../../../system/files/files.ts";
import { isInside, realPath } from "../../../system/files/paths.ts";
import { timestamp } from "../../../system/host.ts";
import { later } from "../../../system/time.ts";
import { runFilesOf } from "../../run/files.ts";
import { restoreCommand } from "./changes.ts";
import { CHANGING_VERBS } from "./commands.ts";
import { saveCheckout, SAVED_REFS, type UserCheckout, userCheckoutsOf } from "./save.ts";
import { type GitCommand, readTrace } from "./read-trace.ts";

const KEPT_DAYS = 30;
const DAY_MS = 86_400_000;

/** Saves each of the user's checkouts before a run. One that cannot be saved gets a warning, and the run goes ahead. */
export async function saveCheckouts(workspace: Workspace): Promise<RunStartSnapshot["checkouts"]> {
  const saved = await Promise.all(
    userCheckoutsOf(workspace.project).map((checkout) =>
      saveCheckout(workspace, checkout.folder).then((state) => [{ ...checkout, state }], (error) => {
        workspace.host.warn(`${checkout.folder} could not be saved before the run: ${messageOf(error)}`);
        return [];
      })
    ),
  );
  return saved.flat();
}

/** Git writes no trace if the folder is missing, and an earlier run with the same id may have left one. */
export function resetTrace({ project }: Workspace, runId: string): void {
  const { folder, gitTraceFile } = runFilesOf(project, runId);
  makeFolder(folder);
  removeIfPresent(gitTraceFile);
}

/** Records what the run's agent changed in each saved checkout. `reported` are the commits that it calls its own. */
export async function recordCheckoutChanges(
  workspace: Workspace,
  lock: RunLock,
  { checkouts = [] }: RunStartSnapshot,
  reported: string[],
): Promise<void> {
  const { host, project, store } = workspace;
  const { gitTraceFile } = runFilesOf(project, lock.runId);
  const commands = (await readTrace(gitTraceFile, CHANGING_VERBS))
    .map((command) => ({ ...command, folder: realPath(command.folder) }));
  for (const [index, { state: before, ...checkout }] of checkouts.entries()) {
    const { folder } = checkout;
    const git = new Git(host, folder);
    try {
      const here = commands.filter((command) => command.folder === folder);
      // From a worktree, only the stash and the branches can be reached. Most runs end here, without a second save.
      const anywhere = commands.filter((command) => sharesRepository(workspace, checkout, command));
      const mayHaveMoved = anywhere.length + reported.length > 0;
      const isSuspect = here.length > 0 || (before.stash.length > 0 && anywhere.some(({ verb }) => verb === "stash")) ||
        (mayHaveMoved && await git.commitAt("HEAD") !== before.head);
      if (!isSuspect) continue;

      const after = await saveCheckout(workspace, folder, before.head ? [before.head] : []);
      const observed = { before, after, startMs: Date.parse(lock.acquiredAt), here, anywhere, reported };
      const share = await (await import("./compare.ts")).agentsShare(workspace, git, observed);
      if (!share) continue;
      const id = `${lock.runSeq}-${index + 1}`;
      const { summary } = withoutSecrets(workspace, { summary: share.summary });
      const origin = { id, runId: lock.runId, host: host.hostname(), recordedAt: timestamp(host) };
      await checkoutChanges.put(store, id, { ...origin, ...checkout, ...share, summary, before, after });
      host.warn(`${summary} To put it back, run: ${restoreCommand(id)}`);
    } catch (error) {
      if (isOutage(error)) throw error;
      const saved = before.ref ? ` It was saved as ${before.ref}.` : "";
      host.warn(`Could not tell whether the run ${lock.runId} changed ${folder}: ${messageOf(error)}${saved}`);
    }
  }
  // A command line may hold a secret.
  removeIfPresent(gitTraceFile);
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
