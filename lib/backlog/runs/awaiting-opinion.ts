import type { Workspace } from "../../project/workspace.ts";
import { formatRef } from "../../store/records.ts";
import { landingsOfRun } from "../../store/work/landings.ts";
import { enclosingRunId, liveHolders } from "./holders.ts";

/**
 * The items, as `COMPONENT:ID`, whose change the reviewer agent may yet send back, because the run that made it is
 * still under way. The caller's own run is left out, so that its agent can go on to the items that build on its work.
 */
export async function itemsAwaitingOpinion(workspace: Workspace): Promise<Set<string>> {
  const items = new Set<string>();
  for (const { lock, state } of await liveHolders(workspace)) {
    if (state !== "running" || lock.runId === enclosingRunId(workspace)) continue;
    for (const { workItem } of await landingsOfRun(workspace.store, lock.runId)) {
      if (workItem) items.add(formatRef(workItem));
    }
  }
  return items;
}
