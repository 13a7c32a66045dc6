import { closeAttempts, type RunEnding, unlandedItemsOf } from "../../backlog/attempts/close.ts";
import { parkExhaustedItems } from "../../backlog/attempts/parking.ts";
import { isLocalRun } from "../../backlog/runs/holders.ts";
import { recordUnlandedWork } from "../../backlog/unlanded/unlanded.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Progress } from "../../store/records.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import { type RunStartSnapshot, runStartSnapshots } from "../../store/runs/start-snapshots.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import type { Outcome } from "./outcome.ts";

interface Known {
  changed?: Progress["workItems"];
  snapshot?: RunStartSnapshot;
  isLocal?: boolean;
}

/**
 * Closes the attempts of a run that is ending, and parks the items that have used theirs up. Call it while the run
 * still holds its claims. A second call changes nothing.
 */
export async function endAttempts(
  workspace: Workspace,
  lock: RunLock,
  { status, reason, summary, usage }: Outcome,
  { changed = [], snapshot, isLocal = isLocalRun(workspace, lock) }: Known = {},
): Promise<{ ending: RunEnding; parked: Progress["workItems"] }> {
  const { host, store } = workspace;
  const refs = await unlandedItemsOf(workspace, lock);
  let newCommits: RunEnding["newCommits"];
  try {
    if (isLocal && refs.length > 0) {
      const { newCommitsOf } = await import("../../backlog/attempts/new-commits.ts");
      const { tips = {} } = snapshot ?? await runStartSnapshots.get(store, lock.token) ?? {};
      newCommits = await newCommitsOf(workspace, refs, { runId: lock.runId, tipsBefore: Object.values(tips).flat() });
    }
  } catch (error) {
    if (isOutage(error)) throw error;
    host.warn(`Could not read the worktrees of the run ${lock.runId}: ${messageOf(error)}`);
  }
  const ending = { ...withoutSecrets(workspace, { status, reason, summary, usage }), changed, newCommits };
  await closeAttempts(workspace, lock, ending);
  if (refs.length === 0) return { ending, parked: [] };
  await recordUnlandedWork(workspace, changed.filter(({ status }) => status === "done"));
  return { ending, parked: await parkExhaustedItems(workspace, lock) };
}
