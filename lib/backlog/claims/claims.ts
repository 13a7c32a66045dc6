import type { Workspace } from "../../project/workspace.ts";
import { allClaims, deleteClaim, insertClaim, replaceClaim, type StoredClaim } from "../../store/items/claims.ts";
import { formatRef, isClosed, type ItemRef, type TrackedItem } from "../../store/records.ts";
import { allRunLocks, type RunLock } from "../../store/runs/locks.ts";
import { launchTotals } from "../../store/runs/runs.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import { later } from "../../system/time.ts";
import { checkWriteGuard } from "../../trackers/write-guard.ts";
import { noteEnding, startAttempt } from "../attempts/recording.ts";
import { describeWait, openBlockers } from "../blockers.ts";
import { BASELINE_FAILED_REASON } from "../eligibility.ts";
import { atomically, type ItemAddress, locate, type Located, readItem } from "../item-address.ts";
import { hasSharedRuns, notOfOtherRuns, statusChangesSince } from "../runs/credit.ts";
import { enclosingRunId, liveHolders } from "../runs/holders.ts";
import { withMutex } from "./mutex.ts";
import {
  announce,
  type ClaimSnapshot,
  publicPartOf,
  readClaims,
  returnClaim,
  withItem,
  type WorkItem,
} from "./snapshot.ts";

const DEFAULT_LEASE_MS = 3_600_000;

export interface ClaimRequest extends ItemAddress {
  /** Tried in this order if the first cannot be claimed. */
  or?: string[];
  owner?: string;
  leaseMs?: number;
  /** Ties the claim to this run. Inside a run, that run is the default. */
  runId?: string;
  /** Renews the claim that has this token. */
  token?: string;
}

export interface Refusal extends ItemRef {
  reason: string;
}

export type ClaimResult =
  & { refused: Refusal[] }
  & (
    | { claimed: true; componentId: string; workItem: WorkItem; token: string }
    | { claimed: false; componentId: null; workItem: null; token: null }
  );

/** Claims the first of the named candidates that is free. Of any number of racing callers, one gets each item. */
export function claimWorkItem(workspace: Workspace, request: ClaimRequest): Promise<ClaimResult> {
  return atomically(workspace, async (workspace) => {
    const candidates: ItemRef[] = [];
    for (const id of [request.id, ...request.or ?? []]) {
      const located = await locate(workspace, {
        id,
        componentId: id.includes(":") && id !== request.id ? undefined : request.componentId,
      });
      // An unknown id is an error even if an earlier candidate is free. `tryToClaim` reads the first one.
      if (candidates.length > 0) await readItem(located);
      candidates.push(located.ref);
    }
    const run = await runOf(workspace, request.runId ?? enclosingRunId(workspace));
    const refused: Refusal[] = [];
    for (const ref of candidates) {
      const outcome = await withItem(workspace, ref, (snapshot) => tryToClaim(workspace, snapshot, ref, request, run));
      if (typeof outcome !== "string") return { claimed: true, componentId: ref.componentId, ...outcome, refused };
      refused.push({ ...ref, reason: outcome });
    }
    return { claimed: false, componentId: null, workItem: null, token: null, refused };
  });
}

async function runOf(workspace: Workspace, runId?: string): Promise<RunLock | undefined> {
  if (!runId) return;
  const [holder] = await liveHolders(workspace, runId);
  if (holder) return holder.lock;
  const hint = "Stop working for it. To claim outside a run, unset DEV_NEXUS_RUN_ID.";
  throw new NexusError("run_ended", `The run ${runId} is not running, so it cannot claim work.`, hint);
}

/** Claims one item, or renews its claim. Returns the reason if it cannot be claimed. */
async function tryToClaim(
  workspace: Workspace,
  snapshot: ClaimSnapshot,
  ref: ItemRef,
  { owner, leaseMs = DEFAULT_LEASE_MS, token }: ClaimRequest,
  run?: RunLock,
): Promise<{ workItem: WorkItem; token: string } | string> {
  const { host, store } = workspace;
  const located = await locate(workspace, ref);
  const item = await readItem(located);
  const granted = (claim: StoredClaim, item: TrackedItem) => ({
    workItem: { ...item, claim: publicPartOf(claim) },
    token: claim.token,
  });

  if (token) {
    const held = snapshot.requireByToken(ref, token);
    const renewed = { ...held, expiresAt: held.expiresAt && later(host.now(), leaseMs) };
    await replaceClaim(store, renewed);
    return granted(renewed, item);
  }
  if (run?.heldComponentIds?.includes(ref.componentId)) return BASELINE_FAILED_REASON;
  const obstacle = await obstacleTo(workspace, snapshot, ref, item);
  if (obstacle) return obstacle;
  const claim: StoredClaim = {
    ...ref,
    token: crypto.randomUUID(),
    owner: owner ?? run?.runId ?? host.env.USER ?? host.env.USERNAME ?? "unnamed",
    claimedAt: timestamp(host),
    expiresAt: run ? null : later(host.now(), leaseMs),
    run: run ? { id: run.runId, lockToken: run.token } : null,
    formerStatus: item.status,
  };
  const refusal = await storeClaim(workspace, claim, run);
  if (refusal) return refusal;
  if (run) await startAttempt(workspace, run, { ...ref, title: item.title });
  return granted(claim, await markInProgress(workspace, located, claim));
}

/** Stores a claim. Returns the reason if it cannot be stored. */
function storeClaim(workspace: Workspace, claim: StoredClaim, run?: RunLock): Promise<string | undefined> {
  const insert = async () => await insertClaim(workspace.store, claim) ? undefined : "someone else has just claimed it";
  if (!run || workspace.project.automation.target.maxWorkItems === null) return insert();
  return withMutex(
    workspace,
    "the claims of runs",
    async () => await capReached(workspace, run) ?? checkWriteGuard().then(insert),
  );
}

async function markInProgress(workspace: Workspace, located: Located, claim: StoredClaim): Promise<TrackedItem> {
  const item = await located.tracker.update(claim.id, { status: "in_progress" }).catch(async (error) => {
    await noteEnding(workspace, claim, "interrupted", `The tracker did not take the claim: ${messageOf(error)}`);
    // The status may have changed despite the error. If that cannot be undone now, the claim is expired instead.
    await returnClaim(workspace, claim).catch(() =>
      replaceClaim(workspace.store, { ...claim, run: null, expiresAt: claim.claimedAt })
    );
    throw error;
  });
  // Backticks stop the name from becoming an @-mention.
  const owner = `\`${claim.owner.replace(/[`\s]+/g, " ").trim()}\``;
  await announce(
    workspace,
    located,
    `claimed by ${owner} ${claim.run ? "for the length of its run" : `until ${claim.expiresAt}`}`,
  );
  return item;
}

async function obstacleTo(
  workspace: Workspace,
  snapshot: ClaimSnapshot,
  ref: ItemRef,
  item: TrackedItem,
): Promise<string | undefined> {
  const holder = snapshot.on(ref);
  if (holder) return `it is claimed by ${holder.owner}`;
  const claimable = ["todo", "ready", ...workspace.project.automation.selector.statuses];
  if (isClosed(item.status) || !claimable.includes(item.status)) return `its status is ${item.status}`;
  const blockers = (await openBlockers(workspace, ref.componentId, [item])).get(item.id)!;
  if (blockers.length > 0) return describeWait(blockers);
}

/** The gate checks `maxWorkItems` only between runs, so each claim checks it too. */
async function capReached(workspace: Workspace, run: RunLock): Promise<string | undefined> {
  const { id: targetId, maxWorkItems } = workspace.project.automation.target;
  // Claims are read first, so that an item finished meanwhile is counted twice rather than not at all.
  const snapshot = await readClaims(workspace);
  const earlier = (await launchTotals(workspace.store, { targetId })).itemsFinished;
  const runs = await hasSharedRuns(workspace) ? await allRunLocks(workspace.store) : [];
  const [since] = [run, ...runs].map(({ acquiredAt }) => acquiredAt).sort();
  const closed = (await statusChangesSince(workspace, since)).filter(({ status }) => isClosed(status));
  const finished = runs.length > 0 ? await notOfOtherRuns(workspace, runs, closed) : closed;
  if (earlier + finished.length + snapshot.live.filter((claim) => claim.run).length < maxWorkItems!) return;
  return `automation.target.maxWorkItems (${maxWorkItems}) is reached`;
}

/** Gives a claimed item back, with the status that it had before. */
export function releaseWorkItem(workspace: Workspace, request: ItemAddress & { token: string }): Promise<WorkItem> {
  return atomically(workspace, async (workspace) => {
    const located = await locate(workspace, request);
    await readItem(located);
    await withItem(workspace, located.ref, async (snapshot) => {
      const claim = snapshot.requireByToken(located.ref, request.token);
      if (claim.run) await noteEnding(workspace, claim, "released", "The agent gave it back.");
      await returnClaim(workspace, claim);
    });
    return { ...await readItem(located), claim: null };
  });
}

/** Releases the claims that a run still has. */
export async function releaseClaimsOf(workspace: Workspace, lock: RunLock): Promise<void> {
  const claimsOf = async ({ store }: Workspace) =>
    (await allClaims(store)).filter(({ run }) => run?.lockToken === lock.token);
  if ((await claimsOf(workspace)).length === 0) return;
  await atomically(workspace, async (workspace) => {
    for (const claim of await claimsOf(workspace)) {
      await withMutex(workspace, formatRef(claim), async () => {
        if ((await claimsOf(workspace)).some(({ token }) => token === claim.token)) await returnClaim(workspace, claim);
      });
    }
  });
}

/** Ends any claim on an item and leaves it `in_progress`, so that the end of the run does not hand it back. */
export function holdForReview(workspace: Workspace, ref: ItemRef): Promise<void> {
  return atomically(workspace, (workspace) =>
    withItem(workspace, ref, async (snapshot) => {
      const claim = snapshot.on(ref);
      const located = await locate(workspace, ref);
      const { status, title } = await readItem(located);
      if (isClosed(status)) throw new NexusError("item_closed", `${formatRef(ref)} is ${status}.`, "Reopen it first.");
      if (status !== "in_progress") await located.tracker.update(ref.id, { status: "in_progress" });
      await noteEnding(workspace, { ...ref, title }, "handed_off", "It was handed off for review.");
      if (claim) await deleteClaim(workspace.store, claim);
    }));
}
