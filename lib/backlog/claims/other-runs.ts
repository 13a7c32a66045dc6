import type { Workspace } from "../../project/workspace.ts";
import { claimsOn } from "../../store/items/claims.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import { enclosingRunId, liveHolders } from "../runs/holders.ts";

/** A refused claim is no error, so an agent may overlook it, and would then work in its neighbour's worktree. */
export async function refuseItemOfOtherRun(workspace: Workspace, item: ItemRef): Promise<void> {
  const ownRunId = enclosingRunId(workspace);
  const run = ownRunId && (await claimsOn(workspace.store, item))[0]?.run;
  if (!run || run.id === ownRunId) return;
  if (!(await liveHolders(workspace, run.id)).some(({ lock }) => lock.token === run.lockToken)) return;
  const message = `${formatRef(item)} is claimed by the run ${run.id}, whose agent is working on it.`;
  throw new NexusError("worktree_in_use", message, "Claim another item, and check that the result says claimed.");
}
