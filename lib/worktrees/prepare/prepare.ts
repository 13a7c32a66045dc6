import { noteWork } from "../../backlog/attempts/recording.ts";
import { refuseItemOfOtherRun } from "../../backlog/claims/other-runs.ts";
import { findItem } from "../../backlog/item-address.ts";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import { Git } from "../../git/git.ts";
import { checkoutOfBranch, howToFinish, operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { parseRef } from "../../store/records.ts";
import { throwIfStopped, usageError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { unknownItem } from "../../trackers/tracker.ts";
import type { CommandOptions } from "../checks/run-command.ts";
import { dependenciesOf, missingDependency } from "../dependencies/declared.ts";
import { sentBackBranch } from "../merge/record-landing.ts";
import {
  listWorktreeRecords,
  presenceOf,
  publicPartOf,
  saveRecord,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { deleteDrafts, recover } from "../recovery/recovery.ts";
import { clearWorktreeLocks } from "../recovery/stale-locks.ts";
import { type Source, sourceOf, withWorktreeLock } from "../source.ts";
import { isDirty } from "../status/changes.ts";
import { moveTarget, WORK_BRANCH } from "../target.ts";
import { catchUp } from "../work-branch/catch-up.ts";
import { FOLLOW_REASON } from "../work-branch/unrecorded.ts";
import { createWorktree, type Creation, newWorktreeId } from "./create.ts";
import { freeSuffix, generatedBranch, refuseBadNames } from "./names.ts";
import { loadAgentFiles, provision, type Setup } from "./provision.ts";
import { type BranchFetcher, type RequestBranches, requestBranchesOf } from "./request-branches.ts";
import { takeInPushedCommits } from "./take-in.ts";

export interface PrepareRequest extends CommandOptions {
  componentId?: string;
  projectMeta?: boolean;
  workItemId?: string;
  workItemTitle?: string;
  topic?: string;
  branchName?: string;
  worktreeName?: string;
  /** Null means the source's HEAD. */
  baseRef?: string | null;
  detach?: string;
  agent?: string;
  /** The executor's run, which always gets a new worktree that is named after it. */
  runId?: string;
  /** Fetches the branch of the item's pull request. It lies in a higher layer, so the caller hands it in. */
  fetchBranch?: BranchFetcher;
}

export interface Prepared {
  scope: Worktree["scope"];
  worktree: Worktree;
  setup: Setup;
  /** The work item already had this worktree. */
  reused: boolean;
  /** The source checkout has changes, which the worktree lacks. */
  sourceDirty: boolean;
  /** The Git command, such as a rebase, that was begun in the worktree and not finished. */
  unfinished: string | null;
  warnings: string[];
}

/** Gives a work item or topic a worktree of its own. The source checkout is only read. */
export async function prepareWorktree(opened: Workspace, request: PrepareRequest): Promise<Prepared> {
  const warnings: string[] = [];
  const warn = (message: string) => {
    warnings.push(message);
    opened.host.warn(message);
  };
  const workspace = { ...opened, host: { ...opened.host, warn } };
  refuseContradictions(request);
  const { workItem, description } = await itemFor(workspace, request);
  const scope = request.projectMeta ? "project" : "component";
  const source = sourceOf(workspace, { scope, componentId: workItem?.componentId ?? request.componentId });
  await refuseBadNames(source, request);
  const missing = missingDependency(dependenciesOf(workspace.project, source, request.agent));
  if (missing) throw missing;

  await recover(workspace);
  // To look at a commit is not to work on the item.
  if (workItem && request.detach === undefined) {
    await refuseItemOfOtherRun(workspace, workItem);
    await noteWork(workspace, workItem);
  }
  const id = newWorktreeId();
  let dirtiness: Promise<boolean> | undefined;
  const isSourceDirty = () =>
    dirtiness ??= source.top ? isDirty(source.git, { threads: false }).catch(() => false) : Promise.resolve(false);
  const made = await withWorktreeLock(workspace, { id, workItem }, async () => {
    const { open, endedBranches } = await requestBranchesOf(workspace, source, workItem, request);
    const earlier = await earlierWorktree(workspace, source, workItem, request, { open, endedBranches });
    const provisioned = async (record: WorktreeRecord) => {
      const git = new Git(workspace.host, record.worktreePath);
      const clash = open && await takeInPushedCommits(workspace, git, source.publication.remote, open);
      if (clash) warn(`${clash.summary} ${clash.remedy}`);
      return provision(workspace, source, record, { ...request, description });
    };
    if (earlier && presenceOf(earlier) === "present") {
      await clearWorktreeLocks(workspace, earlier);
      deleteDrafts(earlier.worktreePath);
      const runId = enclosingRunId(workspace) ?? earlier.runId;
      if (workItem?.confidential) earlier.workItem = workItem;
      await saveRecord(workspace, { ...earlier, runId, usedAt: timestamp(workspace.host) });
      return { record: earlier, setup: await provisioned(earlier), reused: true };
    }
    if (request.detach === undefined) await catchUp(workspace, source);
    let resumed = earlier ? await resumption(workspace, source, earlier) : {};
    if (open) resumed = { branchName: open.review.branch, ...resumed };
    else if (!earlier) resumed = await revision(workspace, source, workItem, request, endedBranches);
    const usual = branchFor(workspace, source, workItem, request);
    const generated = usual + freeSuffix((suffix) => !endedBranches.includes(usual + suffix));
    const { record, target, discard } = await createWorktree(workspace, source, {
      ...request,
      ...resumed,
      id,
      workItem,
      generated,
      // An import that fails here is reported later, when the module is used.
      meanwhile: () => Promise.allSettled([isSourceDirty(), loadAgentFiles(workspace.project)]),
    });
    try {
      const setup = await provisioned(record);
      throwIfStopped(workspace.host.signal, "Start it again.");
      // The target branch is created or moved last, so that a failure leaves no branch behind.
      const isOursToMove = target && (target.tip === null || target.branch === WORK_BRANCH);
      if (
        isOursToMove && target.commit !== target.tip &&
        !await checkoutOfBranch(workspace.host, source.commonDir, target.branch)
      ) {
        await moveTarget(source.git, target, target.commit, FOLLOW_REASON);
      }
      return { record, setup, reused: false };
    } catch (error) {
      await discard();
      throw error;
    }
  }).finally(() => dirtiness);
  const { record, setup, reused } = made;
  const unfinished = reused ? await operationAt(workspace.host, record.gitDir) : null;
  if (unfinished) warn(`${record.worktreePath} has an unfinished ${unfinished}. ${howToFinish(unfinished)}`);
  return {
    scope,
    worktree: publicPartOf(record),
    setup,
    reused,
    sourceDirty: await isSourceDirty(),
    unfinished,
    warnings,
  };
}

function refuseContradictions(request: PrepareRequest): void {
  const { projectMeta, componentId, detach, branchName, baseRef, workItemId, workItemTitle } = request;
  if (projectMeta && componentId) throw usageError("A worktree is for a component or for the project.", "Give one.");
  if (detach !== undefined && (branchName !== undefined || baseRef !== undefined)) {
    throw usageError("A detached worktree has no branch and no other base.", "Give only the commit to look at.");
  }
  if (workItemTitle && !workItemId) throw usageError("A title needs its work item's id.", "Give the id, or a topic.");
}

/** Finds the work item. One that no tracker has is accepted only if a title or topic is given. */
async function itemFor(
  workspace: Workspace,
  { workItemId: id, workItemTitle, topic, componentId }: PrepareRequest,
): Promise<Pick<Worktree, "workItem"> & { description: string | null }> {
  if (!id) return { workItem: null, description: null };
  const { components, primary } = workspace.project;
  const given = parseRef(id, componentId ?? primary.id);
  const fallback = workItemTitle ?? topic;
  const isUntracked = components.some((each) => each.id === given.componentId && !each.workTracking);
  const { ref, item = undefined } = fallback && isUntracked
    ? { ref: given }
    : await findItem(workspace, { id, componentId });
  const title = workItemTitle ?? item?.title ?? topic;
  if (!title) throw unknownItem(ref.componentId, ref.id);
  return {
    workItem: { ...ref, title, ...item?.confidential && { confidential: true } },
    description: item?.description ?? null,
  };
}

/** The item's worktree, unless the request names another. */
async function earlierWorktree(
  workspace: Workspace,
  source: Source,
  item: Worktree["workItem"],
  { branchName, worktreeName, detach, runId }: PrepareRequest,
  { open, endedBranches }: RequestBranches,
): Promise<WorktreeRecord | undefined> {
  if (!item || detach !== undefined || (runId && !open)) return;
  const isNamed = branchName !== undefined || worktreeName !== undefined;
  branchName ??= open?.review.branch;
  const its = (await listWorktreeRecords(workspace)).filter((record) =>
    record.scope === source.scope && record.workItem?.id === item.id &&
    record.workItem.componentId === item.componentId && record.branchName !== null &&
    (isNamed || !endedBranches.includes(record.branchName)) &&
    (branchName ?? record.branchName) === record.branchName && (worktreeName ?? record.name) === record.name
  );
  return its.findLast((record) => presenceOf(record) === "present") ??
    its.findLast((record) => presenceOf(record) === "missing");
}

/** If an item's folder was deleted by hand, its new worktree continues on the same branch. */
async function resumption(workspace: Workspace, source: Source, earlier: WorktreeRecord): Promise<Partial<Creation>> {
  const { forgetMissing } = await import("../remove/remove.ts");
  await forgetMissing(workspace, earlier);
  const { name, branchName, baseRef, baseCommit, ownsBranch } = earlier;
  if (!await source.git.commitAt(`refs/heads/${branchName}`)) return {};
  const inherited = { baseRef, baseCommit, ownsBranch };
  return { branchName: branchName!, worktreeName: name, baseRef: undefined, inherited };
}

/** Work that was sent back goes on from its branch, also when its worktree is gone. */
async function revision(
  workspace: Workspace,
  { git, commonDir, id }: Source,
  item: Worktree["workItem"],
  { branchName, baseRef, detach, runId }: PrepareRequest,
  endedBranches: string[],
): Promise<Partial<Creation>> {
  if (!item || branchName !== undefined || baseRef !== undefined || detach !== undefined) return {};
  const { branch, componentId } = await sentBackBranch(workspace, item) ?? {};
  if (!branch || componentId !== id || endedBranches.includes(branch) || !await git.commitAt(`refs/heads/${branch}`)) {
    return {};
  }
  return runId || await checkoutOfBranch(workspace.host, commonDir, branch)
    ? { baseRef: branch }
    : { branchName: branch };
}

function branchFor(
  { host, project }: Workspace,
  source: Source,
  item: Worktree["workItem"],
  { topic, detach, runId }: PrepareRequest,
): string {
  const { branchPrefix } = project.automation.setup;
  if (runId && item) return generatedBranch(branchPrefix, project.id, item.id, runId);
  const subject = item?.id ?? topic;
  if (detach !== undefined) return generatedBranch(branchPrefix, source.id, `review-${subject ?? detach}`);
  return generatedBranch(
    branchPrefix,
    source.id,
    subject ?? `worktree-${timestamp(host).slice(0, 19).replace(/\D/g, "")}`,
  );
}
