import { join } from "node:path";
import { liveHolders } from "../../backlog/runs/holders.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf } from "../../system/errors.ts";
import { isFolder, namesIn, removeIfPresent, statOrNull, writeFile } from "../../system/files/files.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { entryAt } from "../../system/files/trees.ts";

export const LOG_DAYS = 30;
const DAY_MS = 86_400_000;

export interface ExpiredLogs {
  count: number;
  bytes: number;
}

/** Deletes the logs of finished runs that were last written over 30 days ago. The runs' records stay. */
export async function expireLogs(workspace: Workspace, { dryRun = false } = {}): Promise<ExpiredLogs> {
  const { host, project: { root, paths: { launches } } } = workspace;
  const expired = { count: 0, bytes: 0 };
  if (!isInside(root, realPath(launches))) return expired;
  const live = new Set((await liveHolders(workspace)).map(({ lock }) => lock.runId));
  for (const runId of namesIn(launches)) {
    const folder = join(launches, runId);
    if (live.has(runId) || !entryAt(folder)?.isDirectory) continue;
    for (const name of namesIn(folder).filter((name) => /\.log(\.\d+)?$/.test(name))) {
      const log = entryAt(join(folder, name));
      if (!log?.isFile || host.now().getTime() - log.mtime!.getTime() < LOG_DAYS * DAY_MS) continue;
      if (!dryRun) removeIfPresent(join(folder, name));
      expired.count++;
      expired.bytes += log.size;
    }
  }
  return expired;
}

/** Calls `expireLogs` at most once a day. A failure is a warning, so that it cannot stop a run from starting. */
export async function expireLogsDaily(workspace: Workspace): Promise<void> {
  const { host, project, stateFolder } = workspace;
  const stamp = join(stateFolder, "logs-expired");
  const last = statOrNull(stamp)?.mtime?.getTime() ?? 0;
  if (!isFolder(project.paths.launches) || Math.abs(host.now().getTime() - last) < DAY_MS) return;
  try {
    await expireLogs(workspace);
    writeFile(stamp, "", { durable: false });
  } catch (error) {
    host.warn(`Old logs could not be deleted: ${messageOf(error)}`);
  }
}
