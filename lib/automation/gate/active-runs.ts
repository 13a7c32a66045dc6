import { findEligibleWork } from "../../backlog/eligibility.ts";
import { allowsSeveralRuns } from "../../backlog/run-credit.ts";
import { liveHolders } from "../../backlog/run-holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { allClaims } from "../../store/claims.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";

/** The runs under way, where several are allowed. */
export interface Crowd {
  runIds: string[];
  /** How many hold no claim. Each is about to take an item, so that item is no reason to launch another. */
  seeking: number;
  /** The unclaimed eligible items, counted at least as far as one more than `seeking`. */
  items: ItemRef[];
}

/** With `known` items, no tracker is asked: those that have been claimed since are only left out. */
export async function readCrowd(
  workspace: Workspace,
  heldComponentIds: string[] | undefined,
  known?: ItemRef[],
): Promise<Crowd | undefined> {
  if (!allowsSeveralRuns(workspace)) return;
  const { project, store } = workspace;
  const { automation, primary } = project;
  const locks = (await liveHolders(workspace)).map(({ lock }) => lock);
  const claims = (await allClaims(store)).filter(({ run }) => locks.some(({ token }) => token === run?.lockToken));
  const seeking = locks.filter(({ token }) => !claims.some(({ run }) => run!.lockToken === token)).length;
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
  return { runIds: locks.map(({ runId }) => runId), seeking, items };
}
