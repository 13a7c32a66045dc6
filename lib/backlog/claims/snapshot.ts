import type { Workspace } from "../../project/workspace.ts";
import { allClaims, claimsOn, deleteClaim, type StoredClaim } from "../../store/items/claims.ts";
import { formatRef, type ItemRef, type TrackedItem } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { timestamp } from "../../system/host.ts";
import type { ItemFilter } from "../../trackers/tracker.ts";
import { atomically, findAcross, isAllLocal, locate, type Located } from "../item-address.ts";
import { liveHolders } from "../runs/holders.ts";
import { withMutex } from "./mutex.ts";

/** Who works on an item. The token is only ever shown to the one who made the claim. */
export interface Claim {
  owner: string;
  claimedAt: string;
  /** Null when it lasts as long as its run. */
  expiresAt: string | null;
  runId: string | null;
}

export interface WorkItem extends TrackedItem {
  claim: Claim | null;
}

/**
 * The claims at one moment. A lapsed claim stays stored until the next write releases it. Readers change nothing, so
 * `show` presents the item as it will be after that write.
 */
export class ClaimSnapshot {
  readonly #live: Map<string, StoredClaim>;
  readonly #lapsed: Map<string, StoredClaim>;

  constructor(readonly live: StoredClaim[], readonly lapsed: StoredClaim[]) {
    this.#live = new Map(live.map((claim) => [formatRef(claim), claim]));
    this.#lapsed = new Map(lapsed.map((claim) => [formatRef(claim), claim]));
  }

  on(ref: ItemRef): StoredClaim | undefined {
    return this.#live.get(formatRef(ref));
  }

  /** The live claim with this token. Throws if there is none. */
  requireByToken(ref: ItemRef, token: string): StoredClaim {
    const claim = this.on(ref);
    if (claim?.token === token) return claim;
    throw new NexusError(
      "claim_expired",
      `That token is not valid for ${formatRef(ref)}: ` +
        (claim ? `${claim.owner} has claimed the item.` : "its claim has expired or was released."),
      "Nothing was changed. Claim the item again before you go on with it.",
    );
  }

  show(componentId: string, item: TrackedItem): WorkItem {
    const key = formatRef({ componentId, id: item.id });
    const live = this.#live.get(key);
    const lapsed = this.#lapsed.get(key);
    const status = lapsed && item.status === "in_progress" ? lapsed.formerStatus : item.status;
    return { ...item, status, claim: live ? publicPartOf(live) : null };
  }

  /** Widens a filter to the items that only match it once their lapsed claims are returned. */
  widen(componentId: string, filter: ItemFilter): ItemFilter {
    const returning = this.lapsed.filter((claim) =>
      claim.componentId === componentId && filter.statuses?.includes(claim.formerStatus)
    );
    return { ...filter, anyStatusIds: returning.map(({ id }) => id) };
  }
}

export function publicPartOf({ owner, claimedAt, expiresAt, run }: StoredClaim): Claim {
  return { owner, claimedAt, expiresAt, runId: run?.id ?? null };
}

/** All the claims, or only the one on the item `only`. */
export async function readClaims(workspace: Workspace, only?: ItemRef): Promise<ClaimSnapshot> {
  const claims = await (only ? claimsOn(workspace.store, only) : allClaims(workspace.store));
  const holders = claims.some(({ run }) => run) ? await liveHolders(workspace, only && claims[0].run!.id) : [];
  const now = timestamp(workspace.host);
  const isLive = ({ run, expiresAt }: StoredClaim) =>
    run ? holders.some(({ lock }) => lock.token === run.lockToken) : expiresAt! > now;
  return new ClaimSnapshot(claims.filter(isLive), claims.filter((claim) => !isLive(claim)));
}

/** Releases the lapsed claims of one component, or of all. Every write to an item starts with this. */
export async function returnLapsedClaims(workspace: Workspace, componentId?: string): Promise<ClaimSnapshot> {
  const isDue = (claim: StoredClaim) => !componentId || claim.componentId === componentId;
  const snapshot = await readClaims(workspace);
  if (!snapshot.lapsed.some(isDue)) return snapshot;
  return atomically(workspace, async (workspace) => {
    // Read again, since another process may have released these claims and made new ones.
    for (const claim of (await readClaims(workspace)).lapsed.filter(isDue)) {
      if (isAllLocal(workspace.project)) await returnClaim(workspace, claim);
      else {
        // One item that the service will not let us change must not stop the work on all the others.
        await withMutex(workspace, formatRef(claim), () => returnLapsedClaim(workspace, claim)).catch((error) => {
          if (!(error instanceof NexusError) || ["tracker_unavailable", "interrupted"].includes(error.code)) {
            throw error;
          }
          workspace.host.warn(`${formatRef(claim)} cannot be given back: ${error.message}`);
        });
      }
    }
    return readClaims(workspace);
  });
}

async function returnLapsedClaim(workspace: Workspace, ref: ItemRef): Promise<ClaimSnapshot> {
  const snapshot = await readClaims(workspace, ref);
  if (snapshot.lapsed.length === 0) return snapshot;
  await returnClaim(workspace, snapshot.lapsed[0]);
  return readClaims(workspace, ref);
}

/**
 * Does `work` while nobody else changes the item or its claim. The snapshot that `work` gets covers only that item. It
 * must be called within `atomically`.
 */
export async function withItem<T>(
  workspace: Workspace,
  ref: ItemRef,
  work: (snapshot: ClaimSnapshot) => Promise<T>,
): Promise<T> {
  // Every other writer waits for this transaction, so its work must not grow with the number of claims.
  if (isAllLocal(workspace.project)) return work(await returnLapsedClaim(workspace, ref));
  await returnLapsedClaims(workspace, ref.componentId);
  return withMutex(workspace, formatRef(ref), async () => work(await returnLapsedClaim(workspace, ref)));
}

/**
 * Ends a claim, while the item's mutex is held. An unfinished item gets its former status back first, so that a crash in between
 * loses nothing.
 */
export async function returnClaim(workspace: Workspace, claim: StoredClaim): Promise<void> {
  const item = (await findAcross(workspace, [claim])).get(formatRef(claim));
  const located = item?.status === "in_progress" ? await locate(workspace, claim) : undefined;
  if (claim.formerStatus !== "in_progress") await located?.tracker.update(claim.id, { status: claim.formerStatus });
  await deleteClaim(workspace.store, claim);
  if (located) await announce(workspace, located, `the claim has ended, and the status is ${claim.formerStatus} again`);
}

/** Comments on a remote tracker's item, since its users cannot see claims. A failure is only a warning. */
export async function announce({ host }: Workspace, { ref, component, tracker }: Located, news: string): Promise<void> {
  if (component.workTracking?.provider === "local") return;
  await tracker.comment(ref.id, `DevNexus: ${news}.`).catch((error) => {
    if (!(error instanceof NexusError)) throw error;
    host.warn(`Could not note on ${formatRef(ref)} that ${news}: ${error.message}`);
  });
}
