import { findEligibleWork } from "../../backlog/eligibility.ts";
import { allowsSeveralRuns } from "../../backlog/runs/credit.ts";
import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { allClaims } from "../../store/items/claims.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";

/** The runs under way, where several are allowed. */
export interface ActiveRuns {
  runIds: string[];
  /** How many runs have no claim yet. A new run starts only if there are more eligible items than this. */
  withoutClaim: number;
  /** The unclaimed eligible items, counted at least as far as one more than `withoutClaim`. */
  items: ItemRef[];
}

/** If `known` items are given, no tracker is queried, and those claimed since are filtered out. */
export async function readActiveRuns(
  workspace: Workspace,
  heldComponentIds: string[] | undefined,
  known?: ItemRef[],
): Promise<ActiveRuns | undefined> {
  if (!allowsSeveralRuns(workspace)) return;
  const { project, store } = workspace;
  const { automation, primary } = project;
  const locks = (await liveHolders(workspace)).map(({ lock }) => lock);
  const claims = (await allClaims(store)).filter(({ run }) => locks.some(({ token }) => token === run?.lockToken));
  const withoutClaim = locks.filter(({ token }) => !claims.some(({ run }) => run!.lockToken === token)).length;
  const selector = { ...automation.selector, limit: automation.lock.maxConcurrentRuns };
  const eligible = known ??
    (await findEligibleWork(
      { ...workspace, project: { ...project, automation: { ...automation, selector } } },
      heldComponentIds,
    )).items;
  const claimed = new Set(claims.map(formatRef));
  const items = eligible.map(({ componentId, id }) => ({ componentId, id }))
    .filter((ref) =>
      !claimed.has(formatRef(ref)) && (automation.mode !== "run_once" || ref.componentId === primary.id)
    );
  return { runIds: locks.map(({ runId }) => runId), withoutClaim, items };
}
