import { join } from "node:path";
import type { Workspace } from "../../project/workspace.ts";
import type { RunLock } from "../../store/runs/locks.ts";
import type { RunStartSnapshot } from "../../store/runs/start-snapshots.ts";
import { messageOf } from "../../system/errors.ts";
import { exists, isFolder, removeIfPresent, statOrNull, writeJson } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import type { Outcome } from "./outcome.ts";

/**
 * What this host must still do for a run whose lease can lapse: end its agent, or store its result. It is kept on disk,
 * since the database may be out of reach, and another host may close the run meanwhile.
 */
export interface PendingRun {
  lock: RunLock;
  /** The snapshot is called `baseline` in the files of the first release. */
  result?: { outcome: Outcome; baseline: RunStartSnapshot };
}

const folderOf = ({ stateFolder }: Workspace): string => join(stateFolder, "unfinished-runs");

export function pendingFileOf(workspace: Workspace, { token }: RunLock): string {
  return join(folderOf(workspace), `${token}.json`);
}

export function savePending(workspace: Workspace, pending: PendingRun): void {
  // A power cut ends the agent too, so only a result must be flushed to the disk.
  writeJson(pendingFileOf(workspace, pending.lock), pending, { durable: !!pending.result });
}

export function deletePending(workspace: Workspace, lock: RunLock): void {
  removeIfPresent(pendingFileOf(workspace, lock));
}

/** A file that cannot be read may hold the only copy of a result, so it is reported and left in place. */
export async function listPendingRuns(workspace: Workspace): Promise<PendingRun[]> {
  const folder = folderOf(workspace);
  const found: PendingRun[] = [];
  for (const { name } of isFolder(folder) ? [...Deno.readDirSync(folder)] : []) {
    if (!name.endsWith(".json")) continue;
    const path = join(folder, name);
    try {
      found.push(await readJson(path, LIMITS.importBytes) as PendingRun);
    } catch (error) {
      // A power cut can leave a file that was not flushed empty, and such a file never held a result.
      if (statOrNull(path)?.size === 0) removeIfPresent(path);
      else if (exists(path)) {
        workspace.host.warn(`${path} may hold a run's result, but cannot be read: ${messageOf(error)}`);
      }
    }
  }
  return found;
}
