import { formatRef, type ItemRef } from "./records.ts";
import { deleteSetting, readSettings, type Store, writeSetting } from "./store.ts";

/** Says which of several runs an item's latest change of status counts for. */
export interface Credit extends ItemRef {
  runId: string;
  at: string;
}

const PREFIX = "credit:";

export function allCredits(store: Store): Promise<Credit[]> {
  return readSettings(store, PREFIX);
}

export function saveCredit(store: Store, { componentId, id, runId, at }: Credit): Promise<void> {
  return writeSetting(store, PREFIX + formatRef({ componentId, id }), { componentId, id, runId, at });
}

export function deleteCredit(store: Store, ref: ItemRef): Promise<void> {
  return deleteSetting(store, PREFIX + formatRef(ref));
}
