import { readClaims } from "../../backlog/claims/snapshot.ts";
import { isAllLocal } from "../../backlog/item-address.ts";
import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { changeFeedOf } from "../../store/engine.ts";
import { fileStamp, isFolder } from "../../system/files/files.ts";
import { finishesWithin, sleep } from "../../system/time.ts";

/** A value that changes whenever the gate's inputs in the store or on this machine may have changed. */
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
  const { host: { signal }, store } = workspace;
  // Each poll may send requests to a remote tracker.
  const { pauseMs, nextChange } = changeFeedOf(store, { isPollCostly: !isAllLocal(workspace.project) });
  const until = performance.now() + ms;
  const msLeft = () => Math.max(0, until - performance.now());
  const ended = new AbortController();
  const listen = () => nextChange(AbortSignal.any([signal, ended.signal]));
  try {
    // A write may have happened since `stamp` was taken, so the first poll does not wait for a notification.
    let announced: Promise<void> | undefined;
    while (true) {
      await sleep(Math.min(pauseMs, msLeft()), signal);
      if (announced) await finishesWithin(announced, msLeft());
      if (signal.aborted || msLeft() === 0) return;
      announced = listen();
      const current = await localStamp(workspace);
      if (current !== stamp && await matters()) return;
      stamp = current;
    }
  } finally {
    ended.abort();
  }
}
