import { messageOf, NexusError, throwIfStopped } from "../errors.ts";
import { isFolder } from "../files/files.ts";
import type { Environment, Host } from "../host.ts";
import { type Platform, traitsOf } from "../platform.ts";
import { finishesWithin, formatDuration } from "../time.ts";
import { shellCall, shellLine } from "./shell.ts";

export interface ProgramOptions {
  env: Environment;
  cwd?: string;
  input?: string | Uint8Array;
  /** After this long the program is ended, and its exit code is 124. */
  timeoutMs?: number;
  /** With `timeoutMs`: ends the program early, and then the error is `interrupted`. */
  signal?: AbortSignal;
  /** See `ShellCall`. */
  verbatim?: boolean;
}

export interface ProgramOutput {
  code: number;
  stdout: string;
  stderr: string;
}

/** Runs a short-lived program with whole arguments, no shell, and exactly the environment given. */
export async function runProgram([program, ...args]: string[], options: ProgramOptions): Promise<ProgramOutput> {
  const { env, cwd, input, timeoutMs, verbatim = false } = options;
  let child: Deno.ChildProcess;
  try {
    const stdin = input === undefined ? "null" : "piped";
    const streams = { stdin, stdout: "piped", stderr: "piped" } as const;
    child = new Deno.Command(program, { args, cwd, env, clearEnv: true, windowsRawArguments: verbatim, ...streams })
      .spawn();
  } catch (error) {
    if (cwd && !isFolder(cwd)) throw new NexusError("folder_not_found", `${cwd} is not a folder.`, "Check the path.");
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new NexusError("program_not_found", `${program} was not found.`, `Install ${program} and put it on PATH.`);
  }
  const feeding = input !== undefined && feed(child, input);
  if (timeoutMs !== undefined) return outputWithin(child, timeoutMs, options.signal);
  const [{ code, stdout, stderr }] = await Promise.all([child.output(), feeding]);
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs a short-lived command line that the user wrote. */
export function runInShell(platform: Platform, line: string, options: ProgramOptions): Promise<ProgramOutput> {
  const { words, verbatim } = shellCall({ env: options.env, platform }, line);
  return runProgram(words, { ...options, verbatim });
}

/** Runs a program that may be a `.cmd` script, as those of npm are. */
export function runShim(platform: Platform, words: string[], options: ProgramOptions): Promise<ProgramOutput> {
  return traitsOf(platform).usesCmdShims
    ? runInShell(platform, shellLine(words, platform), options)
    : runProgram(words, options);
}

/** Starts such a program, to talk to it on its standard input and output. Its errors go where ours do. */
export function startShim(host: Host, words: string[]): Deno.ChildProcess {
  const { words: [program, ...args], verbatim } = traitsOf(host.platform).usesCmdShims
    ? shellCall(host, shellLine(words, host.platform))
    : { words, verbatim: false };
  const streams = { stdin: "piped", stdout: "piped", stderr: "inherit" } as const;
  const { cwd, env } = host;
  try {
    return new Deno.Command(program, { args, cwd, env, clearEnv: true, windowsRawArguments: verbatim, ...streams })
      .spawn();
  } catch (error) {
    const message = `${program} could not be started: ${messageOf(error)}`;
    throw new NexusError("program_not_found", message, `Install ${program} and put it on PATH.`);
  }
}

async function outputWithin(child: Deno.ChildProcess, timeoutMs: number, stop?: AbortSignal): Promise<ProgramOutput> {
  const giveUp = new AbortController();
  const textOf = (stream: ReadableStream<Uint8Array>) =>
    new Response(stream.pipeThrough(new TransformStream(), { signal: giveUp.signal })).text();
  const ended = Promise.all([child.status, textOf(child.stdout), textOf(child.stderr)]);
  if (await finishesWithin(ended, timeoutMs, stop)) {
    return ended.then(([{ code }, stdout, stderr]) => ({ code, stdout, stderr }));
  }
  // Its own children, such as Git's ssh, may hold the pipes open.
  giveUp.abort();
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    if (await finishesWithin(child.status, signal === "SIGTERM" ? 0 : 2000)) break;
    signalChild(child, signal);
  }
  await child.status;
  throwIfStopped(stop, "Start it again.");
  return { code: 124, stdout: "", stderr: `timed out after ${formatDuration(timeoutMs)}` };
}

/** Does nothing if the child has ended, which it can do between any look at it and the signal. */
export function signalChild(child: Deno.ChildProcess, signal: Deno.Signal = "SIGTERM"): void {
  try {
    child.kill(signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound || /already terminated/.test(messageOf(error)))) throw error;
  }
}

/** Writes `input` to the child and closes its stdin. A child that does not read it shows that in its exit code. */
export async function feed(child: Deno.ChildProcess, input: string | Uint8Array): Promise<void> {
  const writer = child.stdin.getWriter();
  try {
    await writer.write(typeof input === "string" ? new TextEncoder().encode(input) : input);
    await writer.close();
  } catch {
    await writer.abort().catch(() => {});
  }
}
