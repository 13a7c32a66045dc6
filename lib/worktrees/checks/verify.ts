import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { removeIfPresent } from "../../system/files/files.ts";
import { isFileLocked } from "../../system/files/lock.ts";
import { dependenciesOf, INSTALL_HINT, missingDependency } from "../dependencies/declared.ts";
import { checksRootOf } from "../dependencies/enclosing.ts";
import { createWorktree, newWorktreeId } from "../prepare/create.ts";
import { finishSetup, provideFiles, type ProvisionOptions } from "../prepare/provision.ts";
import {
  commonDirOf,
  deleteRecord,
  hasOurGitDir,
  listWorktreeRecords,
  presenceOf,
  type WorktreeRecord,
} from "../records.ts";
import { moveToTrash } from "../remove/trash.ts";
import { type Source, withRepositoryLock, withWorktreeLock, worktreeLockFile } from "../source.ts";
import { FAILED_INSTALL_FIX, likelyFixFor } from "./likely-fix.ts";
import { commandsOf } from "./passes.ts";
import { recordResult } from "./results.ts";
import { type CommandOutcome, runCheck } from "./run-command.ts";

export interface VerifyOptions extends ProvisionOptions {
  /** Changes the worktree just before the checks run. */
  beforeChecks?(worktreePath: string): Promise<void>;
}

/**
 * Runs the verification commands, up to the first that fails, in a new worktree at `commit`, so that no uncommitted
 * file affects them. A failed install of its dependencies is returned as the failed command.
 */
export async function verifyCommit(
  workspace: Workspace,
  source: Source,
  commit: string,
  options: VerifyOptions,
): Promise<CommandOutcome[]> {
  // Even without checks, the dependencies that a worker installed must be kept for later worktrees.
  const mayHaveInstalled = options.workedIn && dependenciesOf(workspace.project, source)
    .some(({ mode, recipe }) => mode === "clone" && recipe.installers);
  return commandsOf(source).length > 0 || mayHaveInstalled
    ? await checkInNewWorktree(workspace, source, commit, options)
    : [];
}

/** Like `verifyCommit`, but it makes the worktree even if there is nothing to run in it. */
export async function checkInNewWorktree(
  workspace: Workspace,
  source: Source,
  commit: string,
  options: VerifyOptions,
): Promise<CommandOutcome[]> {
  const missing = missingDependency(dependenciesOf(workspace.project, source));
  if (missing) throw missing;
  await clearAbandonedChecks(workspace);
  const id = newWorktreeId();
  const request = { id, workItem: null, generated: `check-${id}`, detach: commit, scratch: true };
  return withWorktreeLock(workspace, request, async () => {
    const worktreesRoot = checksRootOf(workspace, source);
    const { record, discard } = await createWorktree(workspace, { ...source, worktreesRoot }, request);
    try {
      const outcomes = await provisionAndCheck(workspace, source, record, options);
      if (!options.beforeChecks) await recordResult(workspace, source, await source.git.treeOf(commit), outcomes);
      return outcomes;
    } finally {
      await discard();
    }
  }).finally(() => removeIfPresent(worktreeLockFile(workspace.stateFolder, id)));
}

async function provisionAndCheck(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  options: VerifyOptions,
): Promise<CommandOutcome[]> {
  const files = await provideFiles(workspace, source, record, options);
  const failedInstall = files.dependencies.find((each) => each.failedInstall)?.failedInstall;
  if (failedInstall) return [{ ...failedInstall, likelyFix: FAILED_INSTALL_FIX }];
  const commands = commandsOf(source);
  if (commands.length > 0 || !options.workedIn) await finishSetup(workspace, source, record, files, options);
  await options.beforeChecks?.(record.worktreePath);

  const dependencies = files.dependencies.map(({ placed }) => placed);
  const outdatedFor = dependencies.find((each) => each.outdatedFor)?.outdatedFor ?? undefined;
  const caveat = outdatedFor ? `, with dependencies that were not installed from this ${outdatedFor}` : "";
  const outcomes: CommandOutcome[] = [];
  for (const command of commands) {
    const ran = await runCheck(workspace, source, record, command, options);
    const outcome = { ...ran, summary: ran.summary + caveat, outdatedFor };
    if (outcome.status !== "failed") outcomes.push(outcome);
    else {
      const likelyFix = await likelyFixFor(workspace, source, record, dependencies, outcome);
      outcomes.push({ ...outcome, likelyFix, couldReinstall: files.dependencies.some((each) => each.couldReinstall) });
      if (mustPass(source)) return outcomes;
      break;
    }
  }
  if (caveat && commands.length > 0) workspace.host.warn(`The checks ran${caveat.slice(1)}. ${INSTALL_HINT}`);
  for (const { keep } of files.dependencies) await keep?.();
  return outcomes;
}

export function mustPass({ verification }: Source): boolean {
  return verification.requirePassing || verification.enforce;
}

/** Removes the worktrees of checks that were killed. They go to the trash, since someone may have used one. */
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
