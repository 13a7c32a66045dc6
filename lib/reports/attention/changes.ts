import type { Workspace } from "../../project/workspace.ts";
import { type Change, describeChanges, inReviewOrder } from "../../review/changes.ts";
import { idOf, isUndecided, readReview } from "../../review/read.ts";
import { landingsAfter, siftedLandings } from "../../store/attention/sifted-landings.ts";
import { allRunLocks } from "../../store/runs/locks.ts";
import { type Landing, landingsWithIds } from "../../store/work/landings.ts";
import { lateObjections, unreviewedRuns } from "../../store/work/opinions.ts";
import { unprovedRuns } from "../../store/work/proofs.ts";
import { later } from "../../system/time.ts";
import { type AttentionEntry, type Changes, strictly } from "./entry.ts";

// A risky change that landed with no review stays on the list until it is dismissed, however old it is. Flags are not
// stored, so a loop notes from time to time which of the older landings are still worth reading.

const SIFT_FROM = 50;
/** On PostgreSQL, a landing with a lower number may not be visible until a moment after one with a higher. */
const SETTLED_MS = 60_000;

async function readCandidates({ store }: Workspace) {
  const { throughSeq, keptIds } = await siftedLandings.get(store) ?? { throughSeq: 0, keptIds: [] };
  return { throughSeq, kept: await landingsWithIds(store, keptIds), newer: await landingsAfter(store, throughSeq) };
}

export async function readChanges(workspace: Workspace, { offline }: { offline: boolean }): Promise<Changes> {
  const { kept, newer } = await readCandidates(workspace);
  const lateIds = (await lateObjections.list(workspace.store)).map(({ landingId }) => landingId);
  const objected = await landingsWithIds(workspace.store, lateIds);
  const landings = [...kept, ...newer.map(({ landing }) => landing)].filter(({ unreviewed }) => unreviewed)
    .concat(objected);
  const items = landings.flatMap(({ workItem }) => workItem ?? []);
  const { result, warnings } = await strictly(workspace, (each) => readReview(each, { items, landings, offline }));
  const ids = new Set(landings.map(idOf));
  const lostIds = new Set(result.entries.filter(({ parts }) => parts.some(({ isLost }) => isLost)).map(({ id }) => id));
  const wanted = result.entries.filter((entry) => isUndecided(entry) || ids.has(entry.id) || lostIds.has(entry.id));
  const all = inReviewOrder(await describeChanges(workspace, wanted));
  const isObjectedLate = ({ id, secondOpinion }: Change) =>
    secondOpinion?.verdict === "objected" && objected.some((landing) => idOf(landing) === id);
  return {
    toReview: all.filter(isUndecided),
    unreviewed: all.filter((change) => change.state === "accepted" && (!change.reviewed || isObjectedLate(change))),
    lost: all.filter(({ id }) => lostIds.has(id)),
    branches: result.branches,
    warnings,
  };
}

export async function isSiftDue(workspace: Workspace): Promise<boolean> {
  return (await readCandidates(workspace)).newer.length >= SIFT_FROM;
}

/** The time before which no landing can get another flag, since its run has ended and been proved and reviewed. */
export async function settledUntil({ host, store }: Workspace): Promise<string> {
  const locks = await allRunLocks(store);
  const unsettled = [...await unprovedRuns.list(store), ...await unreviewedRuns.list(store)];
  const starts = [...locks.map(({ acquiredAt }) => acquiredAt), ...unsettled.map(({ startedAt }) => startedAt)];
  return [later(host.now(), -SETTLED_MS), ...starts].sort()[0];
}

/** `attention` and `changes` must be complete, and must have been read after `settledUntil` gave `until`. */
export async function siftLandings(
  workspace: Workspace,
  until: string,
  attention: AttentionEntry[],
  { toReview }: Changes,
): Promise<void> {
  const { throughSeq, kept, newer } = await readCandidates(workspace);
  const firstOpen = newer.findIndex(({ landing }) => landing.unconfirmed || landing.landedAt >= until);
  const settled = firstOpen < 0 ? newer : newer.slice(0, firstOpen);
  if (settled.length < SIFT_FROM) return;
  const risky = new Set(attention.filter(({ kind }) => kind === "risky_change").map(({ workItemId }) => workItemId));
  // An item's undecided parts hide its decided ones, so nothing is known of those yet.
  const undecided = new Set(toReview.map(({ id }) => id));
  const isKept = (landing: Landing) =>
    landing.unreviewed && (risky.has(landing.workItem?.id) || undecided.has(idOf(landing)));
  const keptIds = [...kept, ...settled.map(({ landing }) => landing)].filter(isKept).map(({ id }) => id);
  await workspace.store.transaction(async (store) => {
    const isUnchanged = ((await siftedLandings.get(store))?.throughSeq ?? 0) === throughSeq;
    if (isUnchanged) await siftedLandings.put(store, { throughSeq: settled.at(-1)!.seq, keptIds });
  });
}
