import { ancestors, realPath } from "../files/paths.ts";
import type { Host } from "../host.ts";
import type { Platform } from "../platform.ts";
import { runProgram } from "./programs.ts";
import { listProcesses } from "./table.ts";

// Deno opens /proc only with every permission granted, so the shell reads it, and prints it as lsof would.
const READ_PROC = `
cd /proc
for pid in [0-9]*; do
  cd -P "/proc/$pid/cwd" && read -r name <"/proc/$pid/comm" && printf 'p%s\\nc%s\\nn%s\\n' "$pid" "$name" "$PWD"
done`;

/** Windows has no such list, and needs none: it refuses to move a folder in which a process works. */
const LISTERS: Partial<Record<Platform, string[]>> = {
  linux: ["/bin/sh", "-c", READ_PROC],
  darwin: ["/usr/sbin/lsof", "-w", "-d", "cwd", "-F", "pcn"],
};

/** Git is left out: it is there for a moment whenever anything looks at a worktree. */
export function parseWorkingFolders(output: string): { pid: number; folder: string }[] {
  return [...output.matchAll(/^p(\d+)\nc(.*)\n(?:f.*\n)?n(\/.*)$/gm)]
    .filter(([, , name]) => name !== "git").map(([, pid, , folder]) => ({ pid: +pid, folder }));
}

/** For each folder, a process that works in or below it. The caller's shell and pipeline do not count. */
export async function processesByFolder(host: Host): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  const lister = LISTERS[host.platform];
  if (!lister) return found;
  const { stdout } = await runProgram(lister, { env: {}, cwd: "/" });
  const table = new Map((await listProcesses(host, {})).map((each) => [each.pid, each]));
  const self = table.get(Deno.pid);
  const ownFolder = realPath(host.cwd);
  const callers = new Set<number>();
  for (let each = self; each && !callers.has(each.pid); each = table.get(each.parent)) callers.add(each.pid);
  for (const { pid, folder } of parseWorkingFolders(stdout)) {
    const other = table.get(pid);
    const isPipeline = other?.group === self?.group && other?.parent === self?.parent && folder === ownFolder;
    if (other && !callers.has(pid) && !isPipeline) {
      for (const each of ancestors(folder)) found.set(each, pid);
    }
  }
  return found;
}
