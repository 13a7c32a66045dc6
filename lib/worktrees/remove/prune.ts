import { basename } from "node:path";
import { enclosingRunId } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { explain, NexusError } from "../../system/errors.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { msBetween } from "../../system/time.ts";
import { deleteRecord, listWorktreeRecords, presenceOf, type WorktreeRecord } from "../records.ts";
import { findInterruptions, recover } from "../recovery/recovery.ts";
import { sourceOfRecord, withWorktreeLock } from "../source.ts";
import { type Holder, readHolders } from "../status/holders.ts";
import { describeObstacles, obstaclesToForgetting, obstaclesToRemoval } from "./blockers.ts";
import { emptyOldTrash, removalsToDelete } from "./empty-trash.ts";
import { forgetMissing, refuseNested, removeLocked } from "./remove.ts";
import { DAY_MS, readRemoval, trashBytes } from "./trash.ts";

export interface Verdict {
  name: string;
  worktreePath: string;
  reason: string;
}

export interface Pruned {
  dryRun: boolean;
  removed: Verdict[];
  /** Records whose folder is gone or is no longer ours, and steps that were cut short. */
  mended: Verdict[];
  kept: Verdict[];
  /** Removals that can no longer be restored. */
  emptied: Verdict[];
  /** The size of the trash as it now is. */
  trashBytes: number;
}

type Decision = { list: "removed" | "mended" | "kept"; reason: string; act?(): Promise<unknown> };

/** Removes the worktrees that are merged, clean, unused and over a day old, and tidies records and trash. */
export async function pruneWorktrees(
  workspace: Workspace,
  { dryRun = false, emptyTrash = false } = {},
): Promise<Pruned> {
  if (emptyTrash && enclosingRunId(workspace)) {
    throw new NexusError("inside_run", "An agent may not empty the trash.", "Leave it to a person.");
  }
  const pruned: Pruned = { dryRun, removed: [], mended: [], kept: [], emptied: [], trashBytes: 0 };
  const interrupted = (await findInterruptions(workspace)).filter(({ mayBeLive }) => !mayBeLive);
  if (!dryRun) await recover(workspace);
  const left = new Set(dryRun ? [] : (await findInterruptions(workspace)).map(({ summary }) => summary));
  for (const { summary, path } of interrupted) {
    pruned[left.has(summary) ? "kept" : "mended"].push({
      name: basename(path),
      worktreePath: path,
      reason: `a command was cut short, and ${summary}`,
    });
  }
  const holdersOf = await readHolders(workspace);
  for (const record of await listWorktreeRecords(workspace)) {
    const { list, reason } = await pruneOne(workspace, record, holdersOf(record), dryRun)
      .catch((error): Decision => ({ list: "kept", reason: explain(error).message }));
    pruned[list].push({ name: record.name, worktreePath: record.worktreePath, reason });
  }
  const old = await (dryRun ? removalsToDelete : emptyOldTrash)(workspace, { all: emptyTrash });
  pruned.emptied = old.map(({ name, worktreePath, removedAt }) => ({
    name,
    worktreePath,
    reason: `removed ${removedAt}`,
  }));
  return { ...pruned, trashBytes: trashBytes(workspace) };
}

async function pruneOne(
  workspace: Workspace,
  record: WorktreeRecord,
  holders: Holder[],
  dryRun: boolean,
): Promise<Decision> {
  const first = await decide(workspace, record, holders);
  if (dryRun || !first.act) return first;
  return withWorktreeLock(workspace, record, async () => {
    // Whoever had the lock may have changed anything.
    const current = (await listWorktreeRecords(workspace)).find(({ id }) => id === record.id);
    const decision = current ? await decide(workspace, current, holders) : { ...first, act: undefined };
    await decision.act?.();
    return decision;
  });
}

async function decide(workspace: Workspace, record: WorktreeRecord, holders: Holder[]): Promise<Decision> {
  const presence = presenceOf(record);
  if (presence !== "present" && readRemoval(workspace, record.id)?.restoringAs) {
    return { list: "kept", reason: "its restore was cut short; run that again" };
  }
  if (presence === "foreign") {
    return {
      list: "mended",
      reason: "it was moved or replaced, and is left alone",
      act: () => deleteRecord(workspace, record),
    };
  }
  if (presence === "missing") {
    const obstacles = await obstaclesToForgetting(workspace, record);
    return obstacles.length > 0
      ? { list: "kept", reason: `its folder is missing, but it has ${describeObstacles(obstacles)}` }
      : { list: "mended", reason: "its folder was gone", act: () => forgetMissing(workspace, record) };
  }
  const source = sourceOfRecord(workspace, record);
  refuseNested(workspace, source, record);
  const obstacles = await obstaclesToRemoval(workspace, source, record, holders);
  if (obstacles.length > 0) return { list: "kept", reason: `it has ${describeObstacles(obstacles)}` };
  if (isInside(realPath(record.worktreePath), realPath(workspace.host.cwd))) {
    return { list: "kept", reason: "you are in it" };
  }
  return msBetween(record.usedAt, workspace.host.now()) < DAY_MS
    ? { list: "kept", reason: "it is under a day old" }
    : { list: "removed", reason: "merged, clean and unused", act: () => removeLocked(workspace, record) };
}
