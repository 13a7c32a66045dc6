import { withScratchObjects } from "../../git/trial-merges.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { groupBySource, headOf, recordsOfComponent, type WorktreeRecord } from "../../worktrees/records.ts";
import { sourceOfRecord } from "../../worktrees/source.ts";
import { readTarget } from "../../worktrees/target.ts";
import { analyse } from "./merge-analysis.ts";

export interface WorktreeConflict {
  componentId: string;
  /** The names of two worktrees, or of one that conflicts with the target branch. */
  worktrees: string[];
  targetBranch: string;
  conflictFiles: string[];
}

/** Tries what each worktree has committed against the target and against the others. No repository changes. */
export async function worktreeConflicts(workspace: Workspace, componentId?: string): Promise<WorktreeConflict[]> {
  const records = await recordsOfComponent(workspace, componentId);
  const found = await Promise.all(
    groupBySource(records).map((its) =>
      conflictsAmong(workspace, its).catch((error) => {
        workspace.host.warn(`The worktrees of ${its[0].componentId} cannot be compared: ${messageOf(error)}`);
        return [];
      })
    ),
  );
  return found.flat();
}

async function conflictsAmong(workspace: Workspace, records: WorktreeRecord[]): Promise<WorktreeConflict[]> {
  const { host } = workspace;
  const source = sourceOfRecord(workspace, records[0]);
  const target = await readTarget(host, source);
  if (!target) return [];
  const namesAt = new Map<string, string[]>();
  for (const record of records) {
    const head = await headOf(host, record);
    if (head && head !== target.commit) namesAt.set(head, [...namesAt.get(head) ?? [], record.name]);
  }
  if (namesAt.size === 0) return [];

  const hostId = host.hostname();
  const heads = [...namesAt.keys()];
  const { merges, branchConflicts } = await withScratchObjects(host, source.git, (git) =>
    analyse(
      { git, target: target.commit, remote: source.publication.remote, hostId },
      heads.map((headCommit) => [{ branch: null, headCommit, status: "working", stale: false, hostId }]),
    ));
  const conflict = (worktrees: string[], conflictFiles: string[]): WorktreeConflict => ({
    componentId: records[0].componentId,
    worktrees,
    targetBranch: target.branch,
    conflictFiles,
  });
  return [
    ...merges.flatMap(({ status, conflictFiles }, index) =>
      status === "conflict" ? namesAt.get(heads[index])!.map((name) => conflict([name], conflictFiles)) : []
    ),
    ...branchConflicts.flatMap(({ branches: [a, b], conflictFiles }) =>
      namesAt.get(a)!.flatMap((one) => namesAt.get(b)!.map((other) => conflict([one, other], conflictFiles)))
    ),
  ];
}
