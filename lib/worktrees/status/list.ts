import { lockAt } from "../../git/files.ts";
import { Git } from "../../git/git.ts";
import { branchAt, detachedHeadAt, operationAt } from "../../git/refs.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { mapLimited } from "../../system/map-limited.ts";
import {
  groupBySource,
  hasOurGitDir,
  hasOwnWork,
  presenceOf,
  publicPartOf,
  recordsOfComponent,
  type Worktree,
  type WorktreeRecord,
} from "../records.ts";
import { destinationTips, hasLanded } from "../remove/blockers.ts";
import { sourceOfRecord } from "../source.ts";
import { readBranches, readTarget } from "../target.ts";
import { aheadBehindOf } from "./ahead-behind.ts";
import { isDirty } from "./changes.ts";
import { type Holder, readHolders } from "./holders.ts";

/** What Git could not tell is null. */
interface History {
  /** The branch that it has now. */
  branchName?: string | null;
  /** The Git command, such as a rebase, that was begun there and not finished. */
  unfinished: string | null;
  headCommit: string | null;
  targetBranch: string | null;
  ahead: number | null;
  behind: number | null;
  /** It has commits of its own, and they have all landed: merged, rebased or squashed. */
  merged: boolean | null;
}

export interface ListedWorktree extends Worktree, Omit<History, "branchName"> {
  presence: ReturnType<typeof presenceOf>;
  dirty: boolean | null;
  lock: { reason: string | null } | null;
  holder: Holder | null;
}

const UNKNOWN: History = {
  unfinished: null,
  headCommit: null,
  targetBranch: null,
  ahead: null,
  behind: null,
  merged: null,
};

/** The state of every worktree. It takes no lock, of Git's or of ours. */
export async function listWorktrees(workspace: Workspace, componentId?: string): Promise<ListedWorktree[]> {
  const { host } = workspace;
  const records = await recordsOfComponent(workspace, componentId);
  if (records.length === 0) return [];
  const orWarn = (what: string) => (error: unknown) => {
    host.warn(`${what} cannot be read: ${messageOf(error)}`);
    return null;
  };
  const presences = records.map(presenceOf);

  const [holdersOf, histories, dirty] = await Promise.all([
    readHolders(workspace),
    Promise.all(groupBySource(records).map((its) => historiesOf(workspace, its).catch(orWarn(its[0].sourceRoot)))),
    mapLimited(
      records.filter((_, index) => presences[index] === "present"),
      navigator.hardwareConcurrency + 1,
      async ({ id, worktreePath }) =>
        [id, await isDirty(new Git(host, worktreePath), { threads: false }).catch(orWarn(worktreePath))] as const,
    ).then((entries) => new Map(entries)),
  ]);
  const historyOf = new Map(histories.flatMap((entries) => entries ?? []));
  return records.map((record, index) => ({
    ...publicPartOf(record),
    presence: presences[index],
    dirty: dirty.get(record.id) ?? null,
    ...historyOf.get(record) ?? UNKNOWN,
    lock: hasOurGitDir(record) ? lockAt(record.gitDir) : null,
    holder: holdersOf(record)[0] ?? null,
  }));
}

async function historiesOf(workspace: Workspace, records: WorktreeRecord[]): Promise<[WorktreeRecord, History][]> {
  const { host } = workspace;
  const source = sourceOfRecord(workspace, records[0]);
  const branches = await readBranches(source.git);
  const target = await readTarget(host, source, branches);
  const heads = await mapLimited(records, navigator.hardwareConcurrency + 1, async ({ gitDir }) => {
    const branchName = await branchAt(host, gitDir);
    const commit = branchName ? branches.get(`refs/heads/${branchName}`) : await detachedHeadAt(host, gitDir);
    return { branchName, headCommit: commit ?? null, unfinished: await operationAt(host, gitDir) };
  });
  const countsByTip = target && await aheadBehindOf(source.git, heads.flatMap((each) => each.headCommit ?? []), target);
  return Promise.all(records.map(async (record, index): Promise<[WorktreeRecord, History]> => {
    const { headCommit } = heads[index];
    const known = { ...UNKNOWN, ...heads[index], targetBranch: target?.branch ?? null };
    const counts = headCommit && countsByTip?.get(headCommit);
    if (!counts) return [record, known];
    const { ahead, behind } = counts;
    const landed = counts.landed ||
      await hasLanded(source.git, headCommit, await destinationTips(source.git, record));
    return [record, { ...known, ahead, behind, merged: landed && await hasOwnWork(host, record, headCommit) }];
  }));
}
