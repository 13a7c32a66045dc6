import { collection } from "../collection.ts";
import type { CheckoutState } from "./checkout-changes.ts";

/** The settings that an agent must not change for itself: the automation block, and what components override of it. */
export interface GuardedSettings {
  automation: unknown;
  components: Record<string, unknown>;
}

export interface SavedCheckout {
  folder: string;
  componentId: string | null;
  state: CheckoutState;
  /** The branches that no agent may move with plain Git, wherever it works. A null tip means that one did not exist. */
  guardedTips?: Record<string, string | null>;
}

/** The refs and settings at the start of a run. They are stored, since another process may have to finish the run. */
export interface RunStartSnapshot {
  /** The commits at the tips of each repository's refs. */
  tips: Record<string, string[]>;
  settings: GuardedSettings;
  /** The user's own checkouts. A run that an older release started has none. */
  checkouts?: SavedCheckout[];
}

/** By the token of the run's lock. */
export const runStartSnapshots = collection<RunStartSnapshot>("baseline:");
