import { join } from "node:path";
import type { WorkItem } from "../backlog/claim-book.ts";
import { claimWorkItem, releaseClaimsOf } from "../backlog/claims.ts";
import { commentOnWorkItem, getWorkItem, updateWorkItem } from "../backlog/work-items.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, type Verification } from "../store/records.ts";
import { CappedLog } from "../system/capped-log.ts";
import { explain, messageOf, NexusError } from "../system/errors.ts";
import { exists } from "../system/files.ts";
import { Git } from "../system/git.ts";
import { timestamp } from "../system/host.ts";
import type { LastLines } from "../system/last-lines.ts";
import { plural } from "../system/text.ts";
import { isDirty } from "../worktrees/changes.ts";
import { type Execution, recordExecution } from "../worktrees/execution.ts";
import { prepareWorktree } from "../worktrees/prepare.ts";
import { findWorktree, type Worktree } from "../worktrees/records.ts";
import { type CommandOptions, runCheck, runInWorktree, withoutOutput } from "../worktrees/run-command.ts";
import { sourceOf } from "../worktrees/source.ts";
import { emptyReport } from "./agent-result.ts";
import { enforceVerification } from "./enforcement.ts";
import type { Gate } from "./gate.ts";
import type { Job, LaunchOptions } from "./launch.ts";
import { interrupted } from "./recovery.ts";
import { commandsInRun } from "./run-commands.ts";
import type { Outcome } from "./run-finish.ts";
import type { StartedRun } from "./run-start.ts";

// Executor mode: DevNexus itself takes the first eligible item, and runs one command on it in a new worktree.

export interface ExecutorOptions extends Pick<LaunchOptions, "command" | "timeoutMs"> {
  branchName?: string;
  worktreeName?: string;
  baseRef?: string;
  /** Also run `verification.fullCommands`. */
  full?: boolean;
}

export interface Executed {
  workItem: WorkItem | null;
  worktree: Worktree | null;
  execution: Execution | null;
}

type Plan = ExecutorOptions & { command: string; itemIds: string[] };

/** Fails before anything is locked or recorded if there is no command. The job fills in `executed` as it goes. */
export function planExecution(workspace: Workspace, gate: Gate, options: ExecutorOptions, executed: Executed): Job {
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
    itemIds: [...new Set([...gate.work.items, ...gate.crowd?.items ?? []].map(formatRef))],
  };
  return async (workspace, started, lastLines) => {
    const log = new CappedLog(join(root, started.run.logPath!));
    const commands = commandsInRun(workspace, started.lock, (bytes) => {
      log.write(bytes);
      lastLines.add(bytes);
    });
    const timeoutMs = options.timeoutMs ?? executor.timeoutMs ?? undefined;
    return await execute(workspace, started, plan, { ...commands, timeoutMs }, { lastLines, executed })
      .finally(() => log.close());
  };
}

/** The item is claimed for the run, so however the run ends, an unfinished item gets its status back. */
async function execute(
  workspace: Workspace,
  { run, lock }: StartedRun,
  plan: Plan,
  commands: CommandOptions,
  { lastLines, executed }: { lastLines: LastLines; executed: Executed },
): Promise<Outcome> {
  const { host } = workspace;
  const [id, ...or] = plan.itemIds;
  const claim = await claimWorkItem(workspace, { id, or, runId: run.id });
  if (!claim.claimed) {
    return { ...emptyReport("skipped", `No item could be claimed: ${claim.refused[0].reason}.`), reason: "idle" };
  }
  const { componentId, token, workItem } = claim;
  const item = { componentId, id: workItem.id };
  const comment = (body: string) =>
    commentOnWorkItem(workspace, { ...item, body })
      .catch((error) => host.warn(`${formatRef(item)} got no comment: ${messageOf(error)}`));
  executed.workItem = workItem;

  let outcome: Outcome;
  try {
    const { branchName, worktreeName, baseRef } = plan;
    const request = { workItemId: formatRef(item), runId: run.id, branchName, worktreeName, baseRef };
    const { worktree } = await prepareWorktree(workspace, { ...request, ...commands });
    executed.worktree = worktree;
    await comment(`The run ${run.id} has started on this, on the branch ${worktree.branchName}.`);
    outcome = await work(workspace, worktree, plan, commands);
    const record = exists(worktree.worktreePath) && await findWorktree(workspace, worktree.worktreePath);
    if (record) executed.execution = await recordExecution(workspace, record, outcome);
    outcome = await enforceVerification(workspace, lock, outcome, lastLines);
  } catch (error) {
    const { code, message } = explain(error);
    outcome = code === "interrupted"
      ? interrupted("it was stopped")
      : { ...emptyReport("failed", message), reason: code, error: message };
  }

  await comment(`The run ${run.id} ended as ${outcome.status}. ${outcome.summary}`);
  if (outcome.status === "completed") {
    // The command may have set the item itself, which ends the claim, and then its word stands.
    await updateWorkItem(workspace, { ...item, token, status: "done" }).catch((error) => {
      if (explain(error).code !== "claim_expired") throw error;
    });
  }
  await releaseClaimsOf(workspace, lock);
  executed.workItem = (await getWorkItem(workspace, item)).workItem;
  const { worktreePath = null, branchName = null, baseRef = null } = executed.worktree ?? {};
  return { ...outcome, workItemId: item.id, workItemTitle: workItem.title, worktreePath, branchName, baseRef };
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
    if (!exists(worktree.worktreePath)) return { ...await afterLeaving(workspace, worktree), verification };
    if (outcome.status === "failed" && (index === 0 || requirePassing)) {
      const summary = `${index === 0 ? "The command" : `The check \`${command}\``} ${outcome.summary}.`;
      failure = { reason: index === 0 ? "command_failed" : "verification_failed", summary };
    }
  }

  const git = new Git(host, worktree.worktreePath);
  const commitIds = await git.lines(["rev-list", "--reverse", "HEAD", `^${worktree.baseCommit}`]);
  const facts = { commitIds, verification, publicationDecision: null };
  if (failure) return { ...facts, ...failure, status: "failed", error: failure.summary };
  const failed = verification.filter(({ status }) => status === "failed").length;
  const summary = [
    `The command made ${plural(commitIds.length, "commit")} on ${worktree.branchName}.`,
    await isDirty(git) && "It left changes that are not committed.",
    failed > 0 && `${plural(failed, "check")} failed, which requirePassing allows.`,
  ].filter(Boolean).join(" ");
  return { ...facts, status: "completed", summary, error: null };
}

/** The command has merged or removed its own worktree, so only the item can tell how it went. */
async function afterLeaving(workspace: Workspace, { workItem }: Worktree): Promise<Outcome> {
  const { status } = (await getWorkItem(workspace, workItem!)).workItem;
  const summary = `The command did away with its worktree, and left the item ${status}.`;
  return status === "done"
    ? emptyReport("completed", summary)
    : { ...emptyReport("failed", summary), reason: "worktree_missing", error: summary };
}
