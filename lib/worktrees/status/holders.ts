import { readClaims } from "../../backlog/claims/snapshot.ts";
import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { realPath } from "../../system/files/paths.ts";
import { processesByFolder } from "../../system/processes/working-folders.ts";
import type { WorktreeRecord } from "../records.ts";

/** Who is working in a worktree. */
export interface Holder {
  /** A claim on its work item, the live run that prepared it, or a process whose working directory is in it. */
  kind: "claim" | "run" | "process";
  name: string;
  runId: string | null;
}

/** Reads the facts once, and then tells the holders of any worktree. */
export async function readHolders(workspace: Workspace): Promise<(record: WorktreeRecord) => Holder[]> {
  const [claims, runs, processes] = await Promise.all([
    readClaims(workspace),
    liveHolders(workspace),
    processesByFolder(workspace.host),
  ]);
  return ({ workItem, runId, worktreePath }) => {
    const claim = workItem && claims.on(workItem);
    const pid = processes.get(realPath(worktreePath));
    const holders: Holder[] = [];
    if (claim) holders.push({ kind: "claim", name: claim.owner, runId: claim.run?.id ?? null });
    if (runs.some(({ lock }) => lock.runId === runId)) holders.push({ kind: "run", name: runId!, runId });
    if (pid) holders.push({ kind: "process", name: `process ${pid}`, runId: null });
    return holders;
  };
}
