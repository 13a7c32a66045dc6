import type * as z from "zod";
import { collection } from "../collection.ts";
import type { ItemRef } from "../records.ts";
import type { handoffRecord, requestRecord } from "./coordination-schemas.ts";

export const HANDOFF_STATUSES = ["working", "ready", "blocked", "merged"] as const;
export const INTENTS = ["approval", "feedback", "choice", "review"] as const;
export const REQUEST_STATUSES = [
  "waiting",
  "answered",
  "approved",
  "changes_requested",
  "timed_out",
  "blocked",
] as const;

export type Handoff = z.output<typeof handoffRecord>;
export type CoordinationRequest = z.output<typeof requestRecord>;
export type Answer = NonNullable<CoordinationRequest["response"]>;

/** The requests that have no item to be a comment on, by `COMPONENT:REQUEST_ID`. */
export const itemlessRequests = collection<CoordinationRequest>("coordination-request:");

/** The items of a service that have coordination comments, by `COMPONENT:ID`. A service cannot be searched for them. */
export const coordinatedItems = collection<ItemRef>("coordination-item:");

export function isOpen({ status }: CoordinationRequest): boolean {
  return status === "waiting";
}
