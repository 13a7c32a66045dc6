import { putRecord } from "../collection.ts";
import type { Verification } from "../records.ts";
import { records, type Store } from "../store.ts";

/** A tree that has passed a component's checks. */
export interface Pass {
  componentId: string;
  tree: string;
  /** For a merge, the result and the tip of the branch that went into it. Empty for a check that landed nothing. */
  commits: string[];
  verification: Verification[];
  verifiedAt: string;
  /** A hash of the machine and the settings that it passed with. The first release did not record it. */
  setupKey?: number;
  /** The lock file that its dependencies were not installed from. */
  outdatedFor?: string;
}

export function savePass(store: Store, pass: Pass): Promise<void> {
  const { commits, componentId, tree, setupKey, verifiedAt } = pass;
  const name = commits[0] ?? `${componentId}:${tree}:${setupKey}`;
  return putRecord(store, "check_passes", name, pass, { component: componentId, tree, verified_at: verifiedAt });
}

export function findPasses(store: Store, componentId: string, since: string): Promise<Pass[]> {
  const sql = "SELECT record FROM check_passes WHERE project = ? AND component = ? AND verified_at >= ? ORDER BY name";
  return records(store, sql, store.project, componentId, since);
}

export async function deletePassesBefore(store: Store, time: string): Promise<void> {
  await store.run("DELETE FROM check_passes WHERE project = ? AND verified_at < ?", store.project, time);
}

export async function deletePassesOfTree(store: Store, componentId: string, tree: string): Promise<void> {
  const sql = "DELETE FROM check_passes WHERE project = ? AND component = ? AND tree = ?";
  await store.run(sql, store.project, componentId, tree);
}
