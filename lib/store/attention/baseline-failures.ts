import { collection } from "../collection.ts";
import { leasesOf } from "../runs/leases.ts";
import type { Store } from "../store.ts";

/** The last failure of a component's checks before any change. It is only reported: the gate runs the checks again. */
export interface StoredBaselineFailure {
  componentId: string;
  /** Null unless several machines share the store. */
  host: string | null;
  /** Null if the target branch could not be read. */
  commit: string | null;
  summary: string;
  remedy: string;
  /** When the checks first failed at this commit. */
  since: string;
}

const failures = collection<StoredBaselineFailure>("baseline-failure:");

/** The cause may lie in one machine, so a pass on another does not end it. */
function placeOf(store: Store, componentId: string, hostname: string): { key: string; host: string | null } {
  const host = leasesOf(store).spanHosts ? hostname : null;
  return { key: `${componentId}:${host ?? ""}`, host };
}

export const listBaselineFailures = (store: Store): Promise<StoredBaselineFailure[]> => failures.list(store);

export async function saveBaselineFailure(
  store: Store,
  hostname: string,
  failure: Omit<StoredBaselineFailure, "host">,
): Promise<void> {
  const { key, host } = placeOf(store, failure.componentId, hostname);
  const known = await failures.get(store, key);
  const since = known?.commit === failure.commit ? known.since : failure.since;
  await failures.put(store, key, { ...failure, host, since });
}

export async function deleteBaselineFailure(store: Store, hostname: string, componentId: string): Promise<void> {
  const { key } = placeOf(store, componentId, hostname);
  // Any write would wake the other loops.
  if (await failures.get(store, key)) await failures.delete(store, key);
}
