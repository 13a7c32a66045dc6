import { collection } from "../collection.ts";
import type { PublicationDecision } from "../records.ts";

/** What was last decided for a branch. */
export interface Publication {
  decision: PublicationDecision;
  /** The pull or merge request, and the commit with which it was last opened or updated. */
  request: { number: number; url: string; commit: string } | null;
}

/** By `OWNER:BRANCH`, where the owner is a component or the project. */
export const publications = collection<Publication>("publication:");
