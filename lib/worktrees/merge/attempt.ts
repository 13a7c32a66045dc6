import type { Span } from "../../git/diffs.ts";
import { Git } from "../../git/git.ts";
import { branchAt, operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf, NexusError, throwIfStopped } from "../../system/errors.ts";
import { plural, someOf } from "../../system/text/text.ts";
import { remedyForCheck } from "../checks/likely-fix.ts";
import { rememberedPass, rememberOutcome } from "../checks/passes.ts";
import { noteIfFlaky } from "../checks/results.ts";
import type { CommandOptions, CommandOutcome } from "../checks/run-command.ts";
import { mustPass, verifyCommit } from "../checks/verify.ts";
import { hasOwnWork, saveRecord, type WorktreeRecord } from "../records.ts";
import { hasLanded } from "../remove/blockers.ts";
import type { Source } from "../source.ts";
import { refusalForSecrets, type SecretOptions } from "../secrets/guard.ts";
import { readAllChanges } from "../status/changes.ts";
import { noTarget, readTarget, type TargetBranch } from "../target.ts";
import { withoutCarriedDefault } from "../work-branch/carried-default.ts";
import { catchUp } from "../work-branch/catch-up.ts";
import { rejectedWorkIn } from "../work-branch/rejected.ts";
import { type BaseCommit, baseCommitsIn } from "./base-commits.ts";
import { withDestination } from "./destination.ts";
import { advanceTarget, type InTheWay, inTheWayOf, mergeResult } from "./landing.ts";
import { confirmLandings } from "./record-landing.ts";
import { recordMerge } from "./record-merge.ts";

export interface MergeRequest extends CommandOptions, SecretOptions {
  name: string;
  /** The branch to merge into, in place of the target branch. */
  into?: string;
  squash?: boolean;
  keep?: boolean;
}

export interface Attempt {
  status: "merged" | "conflict" | "failed" | "blocked";
  /** More specific than the status. Null for a plain success. */
  reason:
    | "already_merged"
    | "nothing_to_merge"
    | "uncommitted"
    | "unfinished"
    | "detached"
    | "conflict"
    | "check_failed"
    | "local_edits"
    | "rejected_work"
    | "secret"
    | null;
  summary: string;
  /** What would let the merge go through. */
  remedy: string | null;
  /** The files that conflict, or that are in the way. */
  files: string[];
  verification: CommandOutcome[];
  /** Where the target branch now is, if it was moved. */
  commit: string | null;
  /** The commits that the merge put on the target branch, oldest first. */
  commitIds: string[];
  /** The commits of the worktree's base that the target branch lacked, and that landed with the work. */
  broughtAlong: BaseCommit[];
}

const NOTHING = { remedy: null, files: [], verification: [], commit: null, commitIds: [], broughtAlong: [] };

/** Tries to land a worktree's commits. The caller must have the merge queue's lock. */
export async function attemptMerge(
  workspace: Workspace,
  configured: Source,
  record: WorktreeRecord,
  request: MergeRequest,
): Promise<{ target: TargetBranch; attempt: Attempt }> {
  await confirmLandings(workspace, configured);
  const source = await withDestination(workspace, configured, record, request.into);
  await catchUp(workspace, source, { onlyIfDecided: true });
  // It is saved first, so that the worktree counts as merged even if this process is killed just after the landing.
  if (source !== configured) await saveRecord(workspace, { ...record, mergedInto: request.into });
  // Our own merges queue, but anyone may commit to the target while the checks run.
  for (let tries = 0; tries < 5; tries++) {
    throwIfStopped(workspace.host.signal, "Nothing was merged.");
    const target = await readTarget(workspace.host, source);
    if (!target) throw noTarget(source);
    const attempt = await whyNotReady(workspace, record, request) ??
      await land(workspace, source, record, target, request);
    if (attempt) return { target, attempt };
  }
  throw new NexusError("target_busy", "The target branch kept moving while the merge was checked.", "Try again.");
}

function blocked(reason: Attempt["reason"], summary: string, remedy: string, files: string[] = []): Attempt {
  return { ...NOTHING, status: "blocked", reason, summary, remedy, files };
}

async function whyNotReady(
  { host }: Workspace,
  record: WorktreeRecord,
  { keep }: MergeRequest,
): Promise<Attempt | undefined> {
  const { name, gitDir, worktreePath, branchName } = record;
  const git = new Git(host, worktreePath);
  const operation = await operationAt(host, gitDir);
  if (operation) return blocked("unfinished", `${name} has an unfinished ${operation}.`, "Finish or abort it.");
  const leftBranch = branchName && await branchAt(host, gitDir) === null &&
    await git.commitAt(`refs/heads/${branchName}`);
  if (leftBranch && !await git.isAncestor(leftBranch, "HEAD")) {
    const summary = `${name} is on no branch, and lacks commits of ${branchName}.`;
    return blocked("detached", summary, `Switch back to ${branchName}, or to a new branch to merge without them.`);
  }
  const files = keep ? [] : Object.values(await readAllChanges(git, gitDir)).flat();
  if (files.length === 0) return;
  const remedy = "Commit or delete them, or add --keep to merge only what is committed.";
  return blocked("uncommitted", `${name} has files that are not committed: ${someOf(files)}.`, remedy, files);
}

/** Returns nothing if the target moved meanwhile. */
async function land(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  target: TargetBranch,
  request: MergeRequest,
): Promise<Attempt | undefined> {
  const { host } = workspace;
  const { git } = source;
  const { name, worktreePath } = record;
  const tip = await new Git(host, worktreePath).commitAt("HEAD");
  const isOnTarget = !tip || await hasLanded(git, tip, [target.commit]);
  if (
    !tip ||
    (isOnTarget && (!await hasOwnWork(host, record, tip) || await branchAt(host, record.gitDir) === target.branch))
  ) {
    const remedy =
      `Commit your work first. If none is needed, set the item to done and run: dev-nexus worktree remove ${name}`;
    return blocked("nothing_to_merge", `${name} has no commit to merge into ${target.branch}.`, remedy);
  }
  if (isOnTarget) {
    return {
      ...NOTHING,
      status: "merged",
      reason: "already_merged",
      summary: `${name} is already on ${target.branch}.`,
    };
  }

  const squash = request.squash ?? false;
  const forRejectedWork = async (landing: Span | null) => {
    const rejected = await rejectedWorkIn(workspace, source, record, target, { tip, landing });
    return rejected && blocked("rejected_work", rejected.summary, rejected.remedy);
  };
  const message = await messageFor(git, record, target, tip, squash);
  const result = await mergeResult(source, target, tip, { squash, message });
  if ("conflicts" in result) return await forRejectedWork(null) ?? conflicting(record, target, result.conflicts);
  const span = await withoutCarriedDefault(source, record, target, { tip, result: result.commit, squash, message });
  const rejected = await forRejectedWork(span);
  if (rejected) return rejected;
  const { commit } = span;
  const { landedOn } = target;
  const secret = await refusalForSecrets(workspace, git, { tip: commit, bases: landedOn, targets: landedOn }, request);
  if (secret) return blocked("secret", secret.summary, secret.remedy, secret.files);
  const early = await inTheWayOf(host, source, target, commit);
  if (early) return blockedBy(early, target);

  const remembered = await rememberedPass(workspace, source, commit);
  // The worker may have installed the right dependencies since a pass with outdated ones.
  const verification = remembered?.length && !remembered[0].outdatedFor
    ? remembered
    : await verifyCommit(workspace, source, commit, { ...request, workedIn: record });
  const failure = verification.find(({ status }) => status === "failed");
  if (failure && mustPass(source)) {
    const summary = `With ${name} merged into ${target.branch}, \`${failure.command}\` ${failure.summary}.`;
    const remedy = `${remedyForCheck(failure)} Then merge again.`;
    return { ...blocked("check_failed", summary, remedy), status: "failed", verification };
  }
  const late = verification.length > 0 ? await inTheWayOf(host, source, target, commit) : null;
  if (late) return { ...blockedBy(late, target), verification };
  const broughtAlong = await baseCommitsIn(git, record, { tip, target: target.commit, squash });
  const commitIds = await git.linesOrThrow(["rev-list", "--reverse", "--topo-order", commit, `^${target.commit}`]);
  const move = () => advanceTarget(host, source, target, commit, `merge ${name}`);
  if (!await recordMerge(workspace, source, record, target, { ...span, verification }, move)) return;

  await rememberOutcome(workspace, source, commit, verification, { mergedTip: tip })
    .then(() => verification.length > 0 ? noteIfFlaky(workspace, source, commit, tip) : undefined)
    .catch((error) => host.warn(`The work has landed, but its checks were not recorded: ${messageOf(error)}`));
  const outdatedFor = verification[0]?.outdatedFor;
  const summary = [
    `${squash ? "Squashed" : "Merged"} ${name} into ${target.branch}.`,
    describeBase(record, broughtAlong),
    outdatedFor ? ` Its checks ran with dependencies that were not installed from ${outdatedFor}.` : "",
  ].join("");
  return { ...NOTHING, status: "merged", reason: null, summary, verification, commit, commitIds, broughtAlong };
}

function describeBase({ baseRef }: WorktreeRecord, commits: BaseCommit[]): string {
  if (commits.length === 0) return "";
  const names = someOf(commits.map(({ commit, subject }) => `${commit.slice(0, 10)} ${subject}`));
  return ` That brought along ${plural(commits.length, "commit")} from its base, ${baseRef ?? "HEAD"}: ${names}.`;
}

function conflicting({ name, worktreePath }: WorktreeRecord, target: TargetBranch, files: string[]): Attempt {
  const where = files.length > 0 ? ` in ${someOf(files)}` : "";
  const theirs = target.commit === target.tip ? target.branch : target.commit;
  const remedy = `In ${worktreePath}, run git merge ${theirs}, resolve and commit. Then merge again.`;
  return {
    ...blocked("conflict", `${name} conflicts with ${target.branch}${where}.`, remedy, files),
    status: "conflict",
  };
}

function blockedBy({ folder, files, operation }: InTheWay, { branch }: TargetBranch): Attempt {
  return operation
    ? blocked(
      "unfinished",
      `${folder}, which has ${branch}, is in the middle of a ${operation}.`,
      "Finish or abort it.",
    )
    : blocked(
      "local_edits",
      `${folder} has ${branch} checked out, and local files are in the way: ${someOf(files)}.`,
      "Their owner must commit or move them. Then merge again.",
      files,
    );
}

async function messageFor(
  git: Git,
  record: WorktreeRecord,
  target: TargetBranch,
  tip: string,
  squash: boolean,
): Promise<string> {
  const { workItem, branchName, name } = record;
  const title = workItem?.confidential
    ? `Changes for ${workItem.id}`
    : workItem && `${workItem.title?.replace(/\p{Cc}+/gu, " ")} (${workItem.id})`;
  if (!squash) return [`Merge ${branchName ?? name} into ${target.branch}`, title].filter(Boolean).join("\n\n");
  const flags = ["--reverse", "--no-merges", "--no-commit-header", "--format=%B%x00"];
  const log = await git.runOrThrow(["rev-list", ...flags, tip, `^${target.commit}`]);
  const messages = log.split("\0").map((message) => message.trim()).filter(Boolean);
  return (messages.length === 1 ? messages : [title ?? `Squash ${branchName ?? name}`, ...messages]).join("\n\n");
}
