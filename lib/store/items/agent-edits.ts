import { type Collection, collection } from "../collection.ts";
import type { TrackedItem } from "../records.ts";

export type ItemText = Pick<TrackedItem, "title" | "description">;

export interface AgentEdit {
  runId: string;
  before: ItemText;
  after: ItemText;
}

/** The edits that agents made to an item's text, oldest first, by `COMPONENT:ID`. */
export const agentEdits: Collection<AgentEdit[]> = collection("agent-edits:");
