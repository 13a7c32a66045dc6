import { collection } from "../collection.ts";
import type { ItemRef } from "../records.ts";

/** Says which of several runs an item's latest change of status counts for. */
export interface Credit extends ItemRef {
  runId: string;
  at: string;
}

/** By `COMPONENT:ID`. */
export const runCredits = collection<Credit>("credit:");
