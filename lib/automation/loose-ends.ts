import { join } from "node:path";
import type { Workspace } from "../project/workspace.ts";
import type { RunLock } from "../store/run-locks.ts";
import type { RunStartSnapshot } from "../store/run-start-snapshots.ts";
import { exists, isFolder, removeIfPresent, writeJson } from "../system/files.ts";
import { readJson } from "../system/json.ts";
import { LIMITS } from "../system/limits.ts";
import type { Outcome } from "./run-finish.ts";

/**
 * What this host must still do for a run whose store is on a server: end its agent, or store its result. It is kept on
 * disk, since the database may be out of reach, and another host may close the run meanwhile.
 */
export interface LooseEnd {
  lock: RunLock;
  /** The key `baseline` is part of the released file format. */
  result?: { outcome: Outcome; baseline: RunStartSnapshot };
}

const folderOf = ({ stateFolder }: Workspace) => join(stateFolder, "unfinished-runs");

export function looseEndFile(workspace: Workspace, { token }: RunLock): string {
  return join(folderOf(workspace), `${token}.json`);
}

export function keepLooseEnd(workspace: Workspace, end: LooseEnd): void {
  // No agent outlives the machine, so only a result has to.
  writeJson(looseEndFile(workspace, end.lock), end, { durable: !!end.result });
}

export function dropLooseEnd(workspace: Workspace, lock: RunLock): void {
  removeIfPresent(looseEndFile(workspace, lock));
}

export async function looseEnds(workspace: Workspace): Promise<LooseEnd[]> {
  const folder = folderOf(workspace);
  const ends: LooseEnd[] = [];
  for (const { name } of isFolder(folder) ? [...Deno.readDirSync(folder)] : []) {
    if (!name.endsWith(".json")) continue;
    const path = join(folder, name);
    await readJson(path, LIMITS.importBytes).then((end) => ends.push(end as LooseEnd), () => {
      // Its launcher has just dropped it, or else the machine went down as it was written.
      if (exists(path)) removeIfPresent(path);
    });
  }
  return ends;
}
