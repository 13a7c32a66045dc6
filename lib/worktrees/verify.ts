import type { Workspace } from "../project/workspace.ts";
import type { Verification } from "../store/records.ts";
import { deleteSetting, readSettings, writeSetting } from "../store/store.ts";
import { messageOf } from "../system/errors.ts";
import { isFileLocked } from "../system/file-lock.ts";
import { removeIfPresent } from "../system/files.ts";
import { timestamp } from "../system/host.ts";
import { msBetween } from "../system/time.ts";
import { createWorktree, newWorktreeId } from "./create.ts";
import { dependenciesOf, missingDependency } from "./dependencies.ts";
import { furnish, type FurnishOptions } from "./furnish.ts";
import { commonDirOf, deleteRecord, hasOurGitDir, listWorktreeRecords, presenceOf } from "./records.ts";
import { type CommandOutcome, runInWorktree } from "./run-command.ts";
import { type Source, withRepositoryLock, withWorktreeLock, worktreeLockFile } from "./source.ts";
import { DAY_MS, moveToTrash } from "./trash.ts";

export function commandsOf({ verification }: Pick<Source, "verification">): string[] {
  return [...new Set([...verification.focusedCommands, ...verification.fullCommands])];
}

/**
 * Runs the verification commands, up to the first that fails, in a new worktree at `commit`. No file that was left
 * lying about can help them there.
 */
export async function verifyCommit(
  workspace: Workspace,
  source: Source,
  commit: string,
  options: FurnishOptions,
): Promise<CommandOutcome[]> {
  const commands = commandsOf(source);
  if (commands.length === 0) return [];
  const missing = missingDependency(dependenciesOf(workspace.project, source));
  if (missing) throw missing;
  await clearAbandonedChecks(workspace);
  const id = newWorktreeId();
  const request = { id, workItem: null, generated: `check-${id}`, detach: commit, scratch: true };
  return withWorktreeLock(workspace, request, async () => {
    const { record, discard } = await createWorktree(workspace, source, request);
    try {
      await furnish(workspace, source, record, options);
      const outcomes: CommandOutcome[] = [];
      for (const command of commands) {
        outcomes.push(await runInWorktree(workspace, source, record, command, options));
        if (outcomes.at(-1)!.status === "failed") break;
      }
      return outcomes;
    } finally {
      await discard();
    }
  }).finally(() => removeIfPresent(worktreeLockFile(workspace.stateFolder, id)));
}

/** Clears away the worktrees of checks whose process was killed. Someone may have used one since, so into the trash. */
export async function clearAbandonedChecks(workspace: Workspace): Promise<void> {
  for (const record of await listWorktreeRecords(workspace, { scratch: true })) {
    if (isFileLocked(worktreeLockFile(workspace.stateFolder, record.id))) continue;
    const isOurs = () => hasOurGitDir(record) && presenceOf(record) !== "foreign";
    const trash = () => isOurs() && moveToTrash(workspace, { ...record, scratch: false }, { deletesBranch: false });
    await (isOurs()
      ? withRepositoryLock(commonDirOf(record), async () => await trash())
      : deleteRecord(workspace, record))
      .catch((error) => workspace.host.warn(`${record.worktreePath} could not be cleared away: ${messageOf(error)}`));
  }
}

/** A merge whose result passed the checks. */
export interface VerifiedMerge {
  componentId: string;
  tree: string;
  /** The result, and the tip of the branch that went into it. */
  commits: [merged: string, tip: string];
  verification: Verification[];
  verifiedAt: string;
}

const PREFIX = "verified-merge:";
const nameOf = ({ commits }: VerifiedMerge) => PREFIX + commits[0];

export function rememberVerified({ host, store }: Workspace, merge: Omit<VerifiedMerge, "verifiedAt">): Promise<void> {
  const verifiedAt = timestamp(host);
  return store.transaction(async (store) => {
    for (const old of await readSettings<VerifiedMerge>(store, PREFIX)) {
      if (msBetween(old.verifiedAt, verifiedAt) > DAY_MS) await deleteSetting(store, nameOf(old));
    }
    await writeSetting(store, nameOf({ ...merge, verifiedAt }), { ...merge, verifiedAt });
  });
}

/** The merges since `time` that passed the very commands that the source has now. */
export async function verifiedSince({ store }: Workspace, source: Source, time: string): Promise<VerifiedMerge[]> {
  const commands = JSON.stringify(commandsOf(source));
  return (await readSettings<VerifiedMerge>(store, PREFIX)).filter(({ componentId, verifiedAt, verification }) =>
    componentId === source.id && verifiedAt >= time &&
    JSON.stringify(verification.map(({ command }) => command)) === commands
  );
}
