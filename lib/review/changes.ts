import { totalUsage } from "../backlog/attempts/usage.ts";
import { combineFiles } from "../git/diffs.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, type ItemRef } from "../store/records.ts";
import { attemptsOfItems } from "../store/runs/attempts.ts";
import { type Landing, landingsWithIds } from "../store/work/landings.ts";
import { compareTimes } from "../system/time.ts";
import type { Change } from "./change.ts";
import { assessChanges } from "./flags/assess.ts";
import { opinionsOn } from "./opinion/opinions.ts";
import { type Entry, isUndecided, readReview } from "./read.ts";

export type { Change };

/** The changes that wait for a decision, flagged ones first. With `all`, the decided ones follow. It only reads. */
export async function listChanges(workspace: Workspace, { all = false, offline = false } = {}): Promise<Change[]> {
  const { entries } = await readReview(workspace, { all, offline });
  return inReviewOrder(await describeChanges(workspace, all ? entries : entries.filter(isUndecided)));
}

export function inReviewOrder(changes: Change[]): Change[] {
  const rank = (change: Change) => !isUndecided(change) ? 2 : change.flags.length > 0 ? 0 : 1;
  return changes.sort((a, b) => rank(a) - rank(b) || compareTimes(a.landedAt, b.landedAt));
}

export async function changeOfItem(workspace: Workspace, ref: ItemRef): Promise<Change | null> {
  const { entries } = await readReview(workspace, { items: [ref] });
  const [change = null] = await describeChanges(workspace, entries.filter(({ id }) => id === formatRef(ref)));
  return change;
}

/** How many changes wait for a person. Those that were sent back wait for an agent. */
export async function countPending(workspace: Workspace): Promise<number> {
  return (await readReview(workspace)).entries.filter(({ state }) => state === "pending").length;
}

export async function describeChanges(workspace: Workspace, entries: Entry[]): Promise<Change[]> {
  if (entries.length === 0) return [];
  const { store } = workspace;
  const attempts = await attemptsOfItems(store, entries.flatMap(({ ref }) => ref ?? []));
  // Proof was recorded for the commits that the agent landed, and not for the copies that `restore` made.
  const restoredIds = entries.flatMap(({ parts }) => parts.flatMap(({ landing }) => landing.restores ?? []));
  const originals = new Map((await landingsWithIds(store, restoredIds)).map((each) => [each.id, each]));
  const originalOf = (landing: Landing) => originals.get(landing.restores?.[0] ?? "") ?? landing;
  const assessed = entries.map(({ id, state, parts }) => ({
    id,
    isDecided: !isUndecided({ state }) && !parts.at(-1)!.landing.unreviewed,
    landings: parts.map(({ landing }) => originalOf(landing)),
    files: combineFiles(parts.map(({ landing }) => landing.files)),
  }));
  const assessments = await assessChanges(workspace, assessed);
  const opinions = await opinionsOn(workspace, assessed);
  return entries.map((entry, index) => {
    const { id, ref, title, state, parts } = entry;
    const { landings, files } = assessed[index];
    const { componentId, kind, branch, landedAt } = parts.at(-1)!.landing;
    const { secondOpinion, flag } = opinions[index];
    return {
      id,
      componentId: ref?.componentId ?? componentId,
      workItemId: ref?.id ?? null,
      title,
      state,
      kind,
      branch,
      reviewed: !isUndecided(entry) && parts.every(({ landing }) => !landing.unreviewed),
      commits: parts.flatMap(({ landing }) => landing.commitIds),
      files,
      insertions: files.reduce((sum, file) => sum + file.insertions, 0),
      deletions: files.reduce((sum, file) => sum + file.deletions, 0),
      ...assessments[index],
      flags: [...assessments[index].flags, ...flag ? [flag] : []],
      ...secondOpinion && { secondOpinion },
      usage: totalUsage((attempts.get(id) ?? []).map(({ usage }) => usage)),
      runIds: [...new Set(landings.flatMap(({ runId }) => runId ?? []))],
      landedAt,
    };
  });
}
