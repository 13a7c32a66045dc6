import type { ItemRef, ItemStatus } from "../records.ts";
import { records, type Store } from "../store.ts";

export interface StoredClaim extends ItemRef {
  token: string;
  owner: string;
  claimedAt: string;
  /** Null when it lasts as long as its run. */
  expiresAt: string | null;
  /** The run that it was made in, and that run's lock. */
  run: { id: string; lockToken: string } | null;
  /** What the item goes back to if the claim ends with the item unfinished. */
  formerStatus: ItemStatus;
}

export function allClaims(store: Store): Promise<StoredClaim[]> {
  return records(store, "SELECT record FROM claims WHERE project = ?", store.project);
}

/** The item's claim, as a list of one or none. */
export function claimsOn(store: Store, { componentId, id }: ItemRef): Promise<StoredClaim[]> {
  const sql = "SELECT record FROM claims WHERE project = ? AND component = ? AND id = ?";
  return records(store, sql, store.project, componentId, id);
}

/** False if the item already has a claim. */
export async function insertClaim(store: Store, claim: StoredClaim): Promise<boolean> {
  return 1 === await store.run(
    "INSERT INTO claims (project, component, id, token, record) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
    ...[store.project, claim.componentId, claim.id, claim.token, JSON.stringify(claim)],
  );
}

export async function replaceClaim(store: Store, claim: StoredClaim): Promise<void> {
  const sql = "UPDATE claims SET record = ? WHERE project = ? AND component = ? AND id = ? AND token = ?";
  await store.run(sql, JSON.stringify(claim), store.project, claim.componentId, claim.id, claim.token);
}

export async function deleteClaim(store: Store, { componentId, id, token }: StoredClaim): Promise<void> {
  const sql = "DELETE FROM claims WHERE project = ? AND component = ? AND id = ? AND token = ?";
  await store.run(sql, store.project, componentId, id, token);
}
