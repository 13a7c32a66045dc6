import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Change } from "../../review/changes.ts";
import { commitKey, proofs, uncheckedCommits, unprovedRuns } from "../../store/work/proofs.ts";
import { excerpt } from "./entry.ts";

export interface SkippedGuard {
  name: "merge" | "proof";
  text: string;
}

/** What should have examined each change and did not. Without this, such a change would look like one with no risk. */
export async function skippedGuardsOf(workspace: Workspace, changes: Change[]): Promise<Map<Change, SkippedGuard[]>> {
  if (changes.length === 0) return new Map();
  const { store } = workspace;
  const keyOf = ({ componentId, commits }: Change) => commitKey(componentId, commits.at(-1)!);
  const unproved = changes.filter(({ proof }) => proof === "not_run");
  const missing = (await proofs.getMany(store, unproved.map(keyOf))).filter(({ isMissing }) => isMissing);
  const waiting = unproved.length > 0 ? await runsAwaitingProof(workspace) : [];
  const pendingCommits = changes.flatMap(({ state, commits }) => state === "pending" ? commits : []);
  const unchecked = await uncheckedCommits.getMany(store, pendingCommits);

  return new Map(changes.map((change) => {
    const skipped: SkippedGuard[] = [];
    const pushed = unchecked.findLast(({ commit }) => change.commits.includes(commit));
    if (pushed) {
      const text = `The run ${pushed.runId} put it on ${change.branch} with plain Git, so no merge has checked it.`;
      skipped.push({ name: "merge", text: pushed.secrets ? `${text}\n${pushed.secrets}` : text });
    }
    const failure = missing.find(({ commit }) => commit === change.commits.at(-1));
    const runId = change.proof === "not_run" && !change.proofSummary && change.runIds.at(-1);
    if (failure) skipped.push({ name: "proof", text: excerpt(failure.summary, 600) });
    else if (runId && waiting.includes(runId)) {
      skipped.push({ name: "proof", text: `The run ${runId} ended before its proof. The next launcher runs it.` });
    }
    return [change, skipped];
  }));
}

async function runsAwaitingProof(workspace: Workspace): Promise<string[]> {
  const isOn = workspace.project.components.some(({ verification }) => verification.prove);
  const runs = isOn ? await unprovedRuns.list(workspace.store) : [];
  const holders = runs.length > 0 ? await liveHolders(workspace) : [];
  return runs.map(({ runId }) => runId).filter((id) => !holders.some(({ lock }) => lock.runId === id));
}
