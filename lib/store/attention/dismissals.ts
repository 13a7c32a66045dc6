import { collection } from "../collection.ts";

/** An entry of the attention list that a person has taken off it. */
export interface Dismissal {
  id: string;
  at: string;
  /** Where it was dismissed. Only that checkout can tell when the cause has gone, since others may not see it. */
  checkout: string;
}

/** By the entry's id. */
export const dismissals = collection<Dismissal>("dismissal:");
