import type { Environment, Host } from "../host.ts";
import { finishesWithin } from "../time.ts";
import { feed } from "./programs.ts";
import { shellCall } from "./shell.ts";
import { listProcesses } from "./table.ts";
import { endProcessTree, type ProcessTree } from "./tree.ts";

export interface Supervision<Reason extends string> {
  /** A shell command line. It gets no standard input. */
  command: string;
  cwd: string;
  env: Environment;
  timeoutMs?: number | null;
  idleTimeoutMs?: number | null;
  /** Asked several times a second. While it is true, the command's silence does not count towards `idleTimeoutMs`. */
  isActive?(): boolean;
  /** The command does not start until this resolves, so that every running process has been recorded. */
  onStart?(tree: ProcessTree): Promise<void>;
  /** The bytes are valid only during the call. */
  onOutput(bytes: Uint8Array, stream: "stdout" | "stderr"): void;
  /** Asked several times a second. A reason ends the process. */
  reasonToEnd?(): Promise<Reason | undefined>;
}

export interface Exit<Reason extends string = never> {
  code: number;
  signal: Deno.Signal | null;
  /** Why we ended it, or null if it exited by itself. */
  endedFor: Reason | "timeout" | "idle_timeout" | "interrupted" | null;
}

const POLL_MS = 100;
const DRAIN_MS = 1000;

/** Runs a command to its end. When this returns or throws, nothing that the command started is left. */
export async function supervise<Reason extends string = never>(
  host: Host,
  job: Supervision<Reason>,
): Promise<Exit<Reason>> {
  const id = crypto.randomUUID().replaceAll("-", "");
  // The id is in the name, so that a command started within a command carries both marks.
  const mark = `DEV_NEXUS_PROCESS_${id}`;
  const child = spawnHeld(host, job, { ...job.env, PWD: job.cwd, [mark]: "1" });
  const tree = { pid: child.pid, birth: "", mark };

  let lastActiveAt = performance.now();
  const readers = (["stdout", "stderr"] as const).map((name) => ({
    name,
    reader: child[name].getReader({ mode: "byob" }),
  }));
  const drained = Promise.all(readers.map(({ name, reader }) =>
    pump(reader, (bytes) => {
      lastActiveAt = performance.now();
      job.onOutput(bytes, name);
    })
  ));
  const exitedOrBroken = Promise.race([child.status, drained.then(() => child.status)]);
  exitedOrBroken.catch(() => {});

  let endedFor: Exit<Reason>["endedFor"] = null;
  try {
    tree.birth = (await listProcesses(host, { pid: child.pid }))[0]?.birth ?? "";
    await job.onStart?.(tree);
    await feed(child, "go\n");
    const startedAt = lastActiveAt = performance.now();
    while (!endedFor && !await finishesWithin(exitedOrBroken, POLL_MS)) {
      if (job.idleTimeoutMs && job.isActive?.()) lastActiveAt = performance.now();
      if (host.signal.aborted) endedFor = "interrupted";
      else if (performance.now() - startedAt >= (job.timeoutMs ?? Infinity)) endedFor = "timeout";
      else if (performance.now() - lastActiveAt >= (job.idleTimeoutMs ?? Infinity)) endedFor = "idle_timeout";
      else endedFor = await job.reasonToEnd?.() ?? null;
    }
  } finally {
    await endProcessTree(host, tree, { ownsGroup: true });
    await child.stdin.abort().catch(() => {});
    // A process that we may not signal could hold the pipes open for ever.
    await finishesWithin(drained, DRAIN_MS);
    await Promise.allSettled(readers.map(({ reader }) => reader.cancel()));
  }
  await drained;
  const { code, signal } = await child.status;
  return { code, signal, endedFor };
}

function spawnHeld(host: Host, { command, cwd }: Supervision<string>, env: Environment): Deno.ChildProcess {
  const { words: [shell, ...args], verbatim } = shellCall(host, command, true);
  const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
  // On Windows this would take away its console, and each program that it starts would open a window.
  const detached = host.platform !== "windows";
  return new Deno.Command(shell, {
    args,
    cwd,
    env,
    clearEnv: true,
    windowsRawArguments: verbatim,
    detached,
    ...streams,
  }).spawn();
}

/** Reads through one buffer, so that memory does not grow with the output. */
async function pump(reader: ReadableStreamBYOBReader, take: (bytes: Uint8Array) => void): Promise<void> {
  for (let buffer = new ArrayBuffer(64 * 1024);;) {
    const { value, done } = await reader.read(new Uint8Array(buffer));
    if (done) return;
    take(value);
    buffer = value.buffer;
  }
}
