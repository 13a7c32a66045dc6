import { join } from "node:path";
import { isRepository } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { deleteBaselineFailure, saveBaselineFailure } from "../../store/attention/baseline-failures.ts";
import { isOutage } from "../../store/store.ts";
import { explain } from "../../system/errors.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { timestamp } from "../../system/host.ts";
import { remedyForBaseline } from "../../worktrees/checks/likely-fix.ts";
import { rememberedPass, rememberOutcome } from "../../worktrees/checks/passes.ts";
import type { CommandOptions, CommandOutcome } from "../../worktrees/checks/run-command.ts";
import { checkInNewWorktree } from "../../worktrees/checks/verify.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { noTarget, readTarget, type TargetBranch } from "../../worktrees/target.ts";

// The baseline is a component's target branch before any change. If its checks fail, no item could land.
// The last failure is stored for the attention list. The gate never reads it, since its cause may have gone.

export interface BaselineFailure {
  componentId: string;
  /** The failed command, and the end of its output. */
  summary: string;
  remedy: string;
}

/** Checks each component's target branch. `hasRun` is false if all had a cached pass, so that nothing ran. */
export async function checkBaselines(
  workspace: Workspace,
  components: Component[],
  { onBaseline, knownFailures = [] }: { onBaseline?(componentId: string): void; knownFailures?: BaselineFailure[] },
): Promise<{ failures: BaselineFailure[]; hasRun: boolean }> {
  const { host, store, stateFolder } = workspace;
  const failures: BaselineFailure[] = [];
  let hasRun = false;
  for (const { id: componentId } of components.filter(({ sourceRoot }) => isRepository(sourceRoot))) {
    const known = knownFailures.find((each) => each.componentId === componentId);
    if (known) {
      failures.push(known);
      hasRun = true;
      continue;
    }
    let commit: string | null = null;
    try {
      const source = sourceOf(workspace, { scope: "component", componentId });
      const target = await requireTarget(workspace, source);
      commit = target.commit;
      if (await rememberedPass(workspace, source, commit)) {
        await deleteBaselineFailure(store, host.hostname(), componentId);
        continue;
      }
      hasRun = true;
      // Of several launchers that start together, one runs the checks and the others find its pass.
      const failure = await withFileLock(join(stateFolder, "baseline.lock"), async () => {
        if (await rememberedPass(workspace, source, target.commit)) return;
        onBaseline?.(componentId);
        return await checkBaseline(workspace, source, target, {});
      }, host.signal);
      if (failure) failures.push({ ...failure, remedy: `${failure.remedy} To launch anyway, add --skip-baseline.` });
    } catch (error) {
      if (host.signal.aborted) return { failures: [], hasRun: false };
      if (isOutage(error)) throw error;
      hasRun = true;
      const { message, hint } = explain(error);
      const summary = `No worktree of ${componentId} can be made, so its items are held back. ${message}`;
      failures.push(withoutSecrets(workspace, { componentId, summary, remedy: hint }));
    }
    // Checks that Ctrl-C cut short have shown nothing.
    if (host.signal.aborted) continue;
    const failure = failures.find((each) => each.componentId === componentId);
    if (failure) await saveBaselineFailure(store, host.hostname(), { ...failure, commit, since: timestamp(host) });
  }
  return { failures, hasRun };
}

export async function requireTarget({ host }: Workspace, source: Source): Promise<TargetBranch> {
  const target = await readTarget(host, source);
  if (!target) throw noTarget(source);
  return target;
}

/** Runs the checks on the target branch in a fresh worktree, and remembers a pass. Throws if there can be no worktree. */
export async function checkBaseline(
  workspace: Workspace,
  source: Source,
  { branch, commit }: TargetBranch,
  options: CommandOptions,
): Promise<BaselineFailure | undefined> {
  const failureIn = (outcomes: CommandOutcome[]) => outcomes.find(({ status }) => status === "failed");
  let outcomes = await checkInNewWorktree(workspace, source, commit, options);
  // What the user has installed may be older than the lock file beside it.
  if (failureIn(outcomes)?.couldReinstall) {
    const again = await checkInNewWorktree(workspace, source, commit, { ...options, reinstall: true });
    if (!failureIn(again)) outcomes = again;
  }
  await rememberOutcome(workspace, source, commit, outcomes);
  const failure = failureIn(outcomes);
  if (!failure) return void await deleteBaselineFailure(workspace.store, workspace.host.hostname(), source.id);
  const summary = [
    `The checks of ${source.id} fail before any change, so its items are held back. ` +
    `In a fresh worktree of ${branch}, \`${failure.command}\` ${failure.summary}.`,
    ...failure.output.map((line) => `  │ ${line}`),
  ].join("\n");
  return withoutSecrets(workspace, { componentId: source.id, summary, remedy: remedyForBaseline(failure, source) });
}
