import { join } from "node:path";
import type { Project } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { isFolder, removeIfPresent } from "../../system/files/files.ts";
import { isFileLocked, withFileLock } from "../../system/files/lock.ts";
import { isInside } from "../../system/files/paths.ts";
import { enclosingRunId } from "./holders.ts";

// An agent prints nothing while it waits for one of our commands. Such a command holds a file lock in the run's folder,
// which the launcher can see from outside any sandbox. The kernel releases the lock even if the command is killed.

function activityFolder({ paths }: Project, runId: string): string {
  return join(paths.launches, runId, "activity");
}

/** Runs `work`, which counts as activity of the run that this process was started in, if there is one. */
export async function asRunActivity<T>(workspace: Workspace, work: () => Promise<T>): Promise<T> {
  const runId = enclosingRunId(workspace);
  const { project } = workspace;
  const folder = runId && activityFolder(project, runId);
  if (!folder || !isInside(project.paths.launches, folder) || !isFolder(join(folder, ".."))) return await work();
  const file = join(folder, crypto.randomUUID());
  return await withFileLock(file, work).finally(() => removeIfPresent(file));
}

/** Whether a command is inside `asRunActivity` for this run at the moment. */
export function hasRunActivity(project: Project, runId: string): boolean {
  const folder = activityFolder(project, runId);
  return isFolder(folder) && [...Deno.readDirSync(folder)].some(({ name }) => isFileLocked(join(folder, name)));
}
