import { readClaims } from "../backlog/claim-book.ts";
import { liveHolders } from "../backlog/run-holders.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Host } from "../system/host.ts";
import { ancestors, realPath } from "../system/paths.ts";
import { listProcesses } from "../system/process-table.ts";
import { runProgram } from "../system/programs.ts";
import type { WorktreeRecord } from "./records.ts";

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

// Deno opens /proc only with every permission granted, so the shell reads it. Git is left out: it is there for a
// moment whenever anything looks at a worktree.
const WORKING_DIRECTORIES = `
cd /proc
for pid in [0-9]*; do
  cd -P "/proc/$pid/cwd" && read -r name <"/proc/$pid/comm" && [ "$name" != git ] && echo "$pid $PWD"
done`;

/** For each folder, a process that works in or below it. The caller's shell and pipeline do not count. Linux only. */
async function processesByFolder(host: Host): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  if (host.platform !== "linux") return found;
  const { stdout } = await runProgram(["/bin/sh", "-c", WORKING_DIRECTORIES], { env: {}, cwd: "/" });
  const table = new Map((await listProcesses(host, {})).map((each) => [each.pid, each]));
  const self = table.get(Deno.pid);
  const ownFolder = realPath(host.cwd);
  const callers = new Set<number>();
  for (let each = self; each && !callers.has(each.pid); each = table.get(each.parent)) callers.add(each.pid);
  for (const [, pid, cwd] of stdout.matchAll(/^(\d+) (\/.*)$/gm)) {
    const other = table.get(+pid);
    const isPipeline = other?.group === self?.group && other?.parent === self?.parent && cwd === ownFolder;
    if (other && !callers.has(other.pid) && !isPipeline) {
      for (const folder of ancestors(cwd)) found.set(folder, other.pid);
    }
  }
  return found;
}
