import type { Host } from "../host.ts";
import type { Platform } from "../platform.ts";
import { sleep } from "../time.ts";
import { isInGroup, listProcesses, type ProcessInfo } from "./table.ts";

/** A process that we started, and its descendants. It can be stored, and used after a restart. */
export interface ProcessTree {
  /** The first process, which leads a process group of its own. */
  pid: number;
  birth: string;
  /** A unique environment variable, which finds even descendants that left both the group and their parent. */
  mark: string;
}

export const TERM_GRACE_MS = 3000;
const KILL_WAIT_MS = 5000;

export async function isLeaderAlive(host: Host, tree: ProcessTree): Promise<boolean> {
  return (await listProcesses(host, { pid: tree.pid })).some(({ birth }) => birth === tree.birth);
}

export interface EndOptions {
  graceMs?: number;
  /** The leader was our child until a moment ago, so its group is ours even though it has exited. */
  ownsGroup?: boolean;
}

/** Ends every process of the tree: first with TERM, and with KILL once the grace period is over. */
export async function endProcessTree(host: Host, tree: ProcessTree, options: EndOptions = {}): Promise<void> {
  const killAt = performance.now() + (options.graceMs ?? TERM_GRACE_MS);
  const asked = new Map([[tree.pid, tree.birth]]);
  let ownsGroup = options.ownsGroup ?? false;

  for (let round = 0; performance.now() < killAt + KILL_WAIT_MS; round++) {
    const table = await listProcesses(host, { mark: tree.mark });
    const leader = table.find(({ pid }) => pid === tree.pid);
    if (leader) ownsGroup = leader.birth === tree.birth;
    const members = membersOf(host.platform, table, tree, { ownsGroup, known: asked });
    if (members.length === 0) return;
    for (const { pid, birth } of members) {
      if (performance.now() >= killAt) signalProcess(pid, "SIGKILL");
      else if (round === 0 || asked.get(pid) !== birth) signalProcess(pid, "SIGTERM");
      asked.set(pid, birth);
    }
    await sleep(Math.min(5 * 2 ** round, 100));
  }
}

/** The processes of `table` that belong to the tree. `known` has the births, by id, of those found before. */
export function membersOf(
  platform: Platform,
  table: ProcessInfo[],
  tree: ProcessTree,
  { ownsGroup, known }: { ownsGroup: boolean; known: ReadonlyMap<number, string> },
): ProcessInfo[] {
  const members = new Set(
    table.filter((each) =>
      each.marked || known.get(each.pid) === each.birth || (ownsGroup && isInGroup(platform, each, tree))
    ),
  );
  for (const member of members) {
    for (const process of table) if (process.parent === member.pid) members.add(process);
  }
  // Leave out this process: an agent may itself run `automation stop`, which must survive to finish.
  return [...members].filter(({ pid }) => pid !== Deno.pid);
}

/** Does nothing if the process has ended, or is not ours to signal. */
export function signalProcess(pid: number, name: Deno.Signal): void {
  try {
    Deno.kill(pid, name);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound || error instanceof Deno.errors.PermissionDenied)) throw error;
  }
}
