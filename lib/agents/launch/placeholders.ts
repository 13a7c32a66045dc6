import { statOrNull } from "../../system/files/files.ts";

/** The paths that were missing before this process's agents started. Agents that overlap share their placeholders. */
const watched = new Map<string, { agents: number; isAbandoned: boolean }>();

/**
 * A sandbox protects a missing path with an empty placeholder, which is left behind if the sandbox is killed.
 * Call this before the launch, and the returned function after it. Those of `paths` that are new and still empty are
 * removed if an agent was killed, but not before the last agent that relies on them has ended.
 */
export function watchPlaceholders(paths: string[]): (wasKilled: boolean) => void {
  const absent = [...new Set(paths)].filter((path) => watched.has(path) || !statOrNull(path));
  for (const path of absent) {
    if (!watched.has(path)) watched.set(path, { agents: 0, isAbandoned: false });
    watched.get(path)!.agents++;
  }
  return (wasKilled) => {
    for (const path of absent) {
      const watch = watched.get(path)!;
      watch.isAbandoned ||= wasKilled;
      if (--watch.agents > 0) continue;
      watched.delete(path);
      // After clean exits, a placeholder that is left belongs to another launcher's agent.
      if (watch.isAbandoned) removeIfEmpty(path);
    }
  };
}

function removeIfEmpty(path: string): void {
  try {
    const { isDirectory, isFile, size } = Deno.lstatSync(path);
    if (isDirectory || (isFile && size === 0)) Deno.removeSync(path);
  } catch {
    // The path is missing, or is a folder that is not empty.
  }
}
