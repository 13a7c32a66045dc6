import type { Workspace } from "../../project/workspace.ts";
import { deleteLanding, landingsAtCommits, saveLanding } from "../../store/work/landings.ts";
import { messageOf } from "../../system/errors.ts";
import { type CommandOutcome, withoutOutput } from "../checks/run-command.ts";
import type { WorktreeRecord } from "../records.ts";
import { type Source, sourceOfRecord } from "../source.ts";
import { type TargetBranch, targetBranchOf } from "../target.ts";
import type { LandingSpan } from "../work-branch/carried-default.ts";
import { decided, describeLanding, recordLanding } from "./record-landing.ts";

/** Records a merge around `move`, which moves the branch and says whether it did. The caller is in the merge queue. */
export async function recordMerge(
  workspace: Workspace,
  source: Source,
  record: WorktreeRecord,
  { branch, defaultBranch, defaultCommit }: TargetBranch,
  { verification, isOnlyCatchUp, ...span }: LandingSpan & { verification: CommandOutcome[] },
  move: () => Promise<boolean>,
): Promise<boolean> {
  const { host, store } = workspace;
  if (isOnlyCatchUp) return move();
  // A person who merges into another branch than the target has decided where the work goes.
  const isChosen = branch !== await targetBranchOf(host, sourceOfRecord(workspace, record));
  const landing = await describeLanding(workspace, source.git, {
    ...span,
    kind: "merge",
    scope: source.scope,
    componentId: source.id,
    workItem: record.workItem,
    branch,
    targetBranch: branch,
    verification: verification.map(withoutOutput),
    defaultCommit,
    decision: isChosen || branch === defaultBranch ? decided(workspace, "accepted") : undefined,
    unreviewed: !isChosen && branch === defaultBranch || undefined,
  });
  // A worktree that was made before the work branch was reset brings back commits whose copies were accepted.
  const accepted = (await landingsAtCommits(store, landing.commitIds))
    .filter(({ kind, decision }) => kind === "merge" && decision?.state === "accepted");
  const old = new Set(accepted.flatMap(({ commitIds }) => commitIds));
  landing.commitIds = landing.commitIds.filter((id) => id === landing.commit || !old.has(id));
  await saveLanding(store, { ...landing, unconfirmed: true });
  const hasMoved = await move();
  // If this fails, or `move` throws, the record stays unconfirmed until `confirmLandings` asks Git.
  await (hasMoved ? recordLanding(workspace, landing) : deleteLanding(store, landing.id))
    .catch((error) => host.warn(`The record of the merge is not complete yet: ${messageOf(error)}`));
  return hasMoved;
}
