import { collection } from "../collection.ts";
import type { ItemRef } from "../records.ts";

/** Records which of several concurrent runs is credited with an item's latest status change. */
export interface Credit extends ItemRef {
  runId: string;
  at: string;
}

/** By `COMPONENT:ID`. */
export const runCredits = collection<Credit>("credit:");
