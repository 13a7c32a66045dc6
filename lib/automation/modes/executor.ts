import { join } from "node:path";
import { noteChecks } from "../../backlog/attempts/recording.ts";
import { claimWorkItem, releaseClaimsOf } from "../../backlog/claims/claims.ts";
import { commentOnWorkItem, getWorkItem, updateWorkItem } from "../../backlog/work-items.ts";
import { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { fetchRequestBranch } from "../../publication/request-branch.ts";
import { formatRef, type Verification } from "../../store/records.ts";
import { explain, messageOf, NexusError } from "../../system/errors.ts";
import { CappedLog } from "../../system/files/capped-log.ts";
import { exists } from "../../system/files/files.ts";
import { timestamp } from "../../system/host.ts";
import { plural } from "../../system/text/text.ts";
import { type CommandOptions, runCheck, runInWorktree, withoutOutput } from "../../worktrees/checks/run-command.ts";
import { type Execution, recordExecution } from "../../worktrees/execution.ts";
import { describeLanding, recordLanding } from "../../worktrees/merge/record-landing.ts";
import { prepareWorktree } from "../../worktrees/prepare/prepare.ts";
import { findWorktree, type Worktree } from "../../worktrees/records.ts";
import { sourceOf } from "../../worktrees/source.ts";
import { isDirty } from "../../worktrees/status/changes.ts";
import { readTarget } from "../../worktrees/target.ts";
import type { Gate } from "../gate/gate.ts";
import { endAttempts } from "../run/attempts.ts";
import type { Lease } from "../run/lease.ts";
import { emptyReport, failed, interrupted, type Outcome } from "../run/outcome.ts";
import { commandsInRun } from "./agent-contract.ts";
import type { Launched, Mode, ModeOptions } from "./mode.ts";

// Executor mode: DevNexus itself takes the first eligible item, and runs one command on it in a new worktree.

type Plan = ModeOptions & { command: string; itemIds: string[] };

export function executorMode(workspace: Workspace, gate: Gate, options: ModeOptions): Mode {
  const { root, automation: { executor }, configPath } = workspace.project;
  const command = options.command ?? executor.command;
  if (!command) {
    throw new NexusError(
      "no_executor_command",
      "automation.mode is run_once, but no command to run is configured.",
      `Set automation.executor.command in ${configPath}, pass --command, or set the mode to agent_launch.`,
    );
  }
  const plan = {
    ...options,
    command,
    itemIds: [...new Set([...gate.work.items, ...gate.activeRuns?.items ?? []].map(formatRef))],
  };
  return {
    kind: "launched",
    profileId: null,
    async launch({ run, lease, live }) {
      const log = new CappedLog(join(root, run.logPath!));
      const commands = commandsInRun(lease, (bytes) => {
        log.write(bytes);
        live.output.add(bytes);
      });
      const timeoutMs = options.timeoutMs ?? executor.timeoutMs ?? undefined;
      return await execute(lease, plan, { ...commands, timeoutMs }).finally(() => log.close());
    },
  };
}

/** Claims an item and works on it. However the run ends, an unfinished item gets its former status back. */
async function execute({ workspace, lock }: Lease, plan: Plan, commands: CommandOptions): Promise<Launched> {
  const { runId } = lock;
  const [id, ...or] = plan.itemIds;
  const claim = await claimWorkItem(workspace, { id, or, runId });
  if (!claim.claimed) {
    const summary = `No item could be claimed: ${claim.refused[0].reason}.`;
    return { outcome: { ...emptyReport("skipped", summary), reason: "idle" } };
  }
  const { componentId, token, workItem } = claim;
  const item = { componentId, id: workItem.id };
  const comment = (body: string) =>
    commentOnWorkItem(workspace, { ...item, body })
      .catch((error) => workspace.host.warn(`${formatRef(item)} got no comment: ${messageOf(error)}`));

  let worktree: Worktree | null = null;
  let execution: Execution | null = null;
  let outcome: Outcome;
  try {
    const { branchName, worktreeName, baseRef } = plan;
    const request = { workItemId: formatRef(item), runId, branchName, worktreeName, baseRef };
    ({ worktree } = await prepareWorktree(workspace, { ...request, ...commands, fetchBranch: fetchRequestBranch }));
    await comment(`The run ${runId} has started on this, on the branch ${worktree.branchName}.`);
    outcome = await work(workspace, worktree, plan, commands);
    if (exists(worktree.worktreePath)) {
      execution = await recordExecution(workspace, await findWorktree(workspace, worktree.worktreePath), outcome);
    }
  } catch (error) {
    const { code, message } = explain(error);
    outcome = code === "interrupted" ? interrupted("it was stopped") : failed(code, message);
  }

  async function conclude(checked: Outcome): Promise<Launched> {
    await comment(`The run ${runId} ended as ${checked.status}. ${checked.summary}`);
    if (checked.status === "completed") {
      if (worktree) await recordBranch(workspace, worktree, runId, checked);
      // If the command has set the item's status itself, the claim has ended and that status stays.
      await updateWorkItem(workspace, { ...item, token, status: "done" }).catch((error) => {
        if (explain(error).code !== "claim_expired") throw error;
      });
    }
    await endAttempts(workspace, lock, checked);
    await releaseClaimsOf(workspace, lock);
    const { worktreePath = null, branchName = null, baseRef = null } = worktree ?? {};
    return {
      outcome: { ...checked, workItemId: item.id, workItemTitle: workItem.title, worktreePath, branchName, baseRef },
      executed: { workItem: (await getWorkItem(workspace, item)).workItem, worktree, execution },
    };
  }
  return { outcome, conclude };
}

async function work(workspace: Workspace, worktree: Worktree, plan: Plan, commands: CommandOptions): Promise<Outcome> {
  const { host, project: { automation: { executor } } } = workspace;
  const source = sourceOf(workspace, worktree);
  const { focusedCommands, fullCommands, requirePassing } = source.verification;
  const lines = [plan.command, ...focusedCommands, ...plan.full || executor.runFullVerification ? fullCommands : []];
  const verification: Verification[] = [];
  let failure: Pick<Outcome, "reason" | "summary"> | undefined;
  for (const [index, command] of lines.entries()) {
    if (failure) {
      verification.push({
        command,
        status: "not_run",
        summary: "An earlier command failed.",
        recordedAt: timestamp(host),
      });
      continue;
    }
    const outcome = await (index === 0 ? runInWorktree : runCheck)(workspace, source, worktree, command, commands);
    verification.push(withoutOutput(outcome));
    await noteChecks(workspace, worktree.workItem, [outcome]);
    if (!exists(worktree.worktreePath)) return { ...await outcomeWithoutWorktree(workspace, worktree), verification };
    if (outcome.status === "failed" && (index === 0 || requirePassing)) {
      const summary = `${index === 0 ? "The command" : `The check \`${command}\``} ${outcome.summary}.`;
      failure = { reason: index === 0 ? "command_failed" : "verification_failed", summary };
    }
  }

  const git = new Git(host, worktree.worktreePath);
  const commitIds = await git.linesOrThrow(["rev-list", "--reverse", "HEAD", `^${worktree.baseCommit}`]);
  const facts = { commitIds, verification, publicationDecision: null };
  if (failure) return { ...facts, ...failure, status: "failed", error: failure.summary };
  const failedCount = verification.filter(({ status }) => status === "failed").length;
  const summary = [
    `The command made ${plural(commitIds.length, "commit")} on ${worktree.branchName}.`,
    await isDirty(git) && "It left changes that are not committed.",
    failedCount > 0 && `${plural(failedCount, "check")} failed, which requirePassing allows.`,
  ].filter(Boolean).join(" ");
  return { ...facts, status: "completed", summary, error: null };
}

/** The command has merged or removed its own worktree, so only the item can tell how it went. */
async function outcomeWithoutWorktree(workspace: Workspace, { workItem }: Worktree): Promise<Outcome> {
  const { status } = (await getWorkItem(workspace, workItem!)).workItem;
  const summary = `The command merged or removed its worktree, and left the item ${status}.`;
  return status === "done" ? emptyReport("completed", summary) : failed("worktree_missing", summary);
}

/** The commits stay on the worktree's branch, where they wait for review. */
async function recordBranch(workspace: Workspace, worktree: Worktree, runId: string, outcome: Outcome): Promise<void> {
  const commit = outcome.commitIds.at(-1);
  const source = sourceOf(workspace, worktree);
  const target = commit && await readTarget(workspace.host, source);
  if (!commit || !target || await source.git.isAncestor(commit, target.commit)) return;
  const { scope, componentId, workItem, branchName: branch } = worktree;
  const landing = await describeLanding(workspace, source.git, {
    kind: "executor",
    scope,
    componentId,
    workItem,
    branch,
    targetBranch: target.branch,
    baseCommit: await source.git.runOrNull(["merge-base", target.commit, commit]) ?? worktree.baseCommit,
    commit,
    runId,
    // The first entry is the executor's own command.
    verification: outcome.verification.slice(1),
    defaultCommit: target.defaultCommit,
  });
  await recordLanding(workspace, landing);
}
