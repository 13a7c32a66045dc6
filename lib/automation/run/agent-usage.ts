import type { Workspace } from "../../project/workspace.ts";
import type { Usage } from "../../store/records.ts";
import { replaceRun, runAt } from "../../store/runs/runs.ts";
import type { Lease } from "./lease.ts";

/** Stores what the agent of a run under way has used, so that the budget counts it even if this process is killed. */
export function storeAgentUsage({ store }: Workspace, runSeq: number, usage: Usage | null): Promise<void> {
  return store.transaction(async (store) => {
    const { run } = (await runAt(store, runSeq))!;
    if (run.status === "started") await replaceRun(store, runSeq, { ...run, usage });
  });
}

/** Call it when the agent has ended. Unless a reviewer follows, other runs need not wait for this run's checks and proof. */
export async function releaseUnspent(lease: Lease, usage: Usage | null): Promise<void> {
  const { workspace, lock } = lease;
  if (!lock.ceilingUsd || workspace.project.automation.review.reviewerProfileId !== null) return;
  try {
    await storeAgentUsage(workspace, lock.runSeq, usage);
    await lease.giveBackShare();
  } catch {
    // The end of the run does both anyway, and reports what is wrong with the store.
  }
}
