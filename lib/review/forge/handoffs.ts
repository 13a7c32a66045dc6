import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { ItemRef } from "../../store/records.ts";
import type { Store } from "../../store/store.ts";
import { type Landing, landingsOfItems } from "../../store/work/landings.ts";

/** Oldest first. Executor mode records its branch after the handoff, in its place. */
export async function handoffsOf(store: Store, item: ItemRef): Promise<Landing[]> {
  return [...(await landingsOfItems(store, [item])).values()].flat().filter(({ kind }) => kind !== "merge");
}

/** The item's work that waits on a branch of its own. */
export async function waitingHandoff(store: Store, item: ItemRef): Promise<Landing | undefined> {
  return (await handoffsOf(store, item)).findLast(({ decision }) => !decision);
}

/** Whether the run that made the handoff is still going, so that its agent may yet open or update the request. */
export async function isRunLive(workspace: Workspace, handoff: Landing | undefined): Promise<boolean> {
  return !!handoff?.runId && (await liveHolders(workspace, handoff.runId)).length > 0;
}
