import { readClaims } from "../backlog/claim-book.ts";
import { liveHolders } from "../backlog/run-holders.ts";
import type { Workspace } from "../project/workspace.ts";
import { fileStamp, isFolder } from "../system/files.ts";
import { sleep } from "../system/time.ts";

const POLL_MS = 500;

/** Differs from its last value when something on this machine that the gate goes by may have changed. */
export async function localStamp(workspace: Workspace): Promise<string> {
  const { project, store } = workspace;
  return JSON.stringify([
    await store.changeStamp(),
    [project.configPath, project.paths.lock].map(fileStamp),
    project.components.map(({ sourceRoot }) => isFolder(sourceRoot)),
    // Leases run out and launchers die without any write.
    (await readClaims(workspace)).live.length,
    (await liveHolders(workspace)).length,
  ]);
}

/** Sleeps for `ms`, or until there is a local change since `stamp` that `matters`. */
export async function sleepUntilChange(
  workspace: Workspace,
  ms: number,
  stamp: string,
  matters: () => Promise<boolean>,
): Promise<void> {
  const { signal } = workspace.host;
  for (const until = performance.now() + ms;;) {
    await sleep(Math.min(POLL_MS, until - performance.now()), signal);
    if (signal.aborted || performance.now() >= until) return;
    const current = await localStamp(workspace);
    if (current !== stamp && await matters()) return;
    stamp = current;
  }
}
