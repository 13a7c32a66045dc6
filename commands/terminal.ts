// The one place that touches this process's streams, signals and exit code.

import { commonFlagsIn, splitWords } from "../lib/command/cli/arguments.ts";
import { type OutputStream, reportError, runCommand, type Terminal } from "../lib/command/cli/command-line.ts";
import type { Command } from "../lib/command/declaration.ts";
import { Style } from "../lib/command/output/style.ts";
import { messageOf, NexusError } from "../lib/system/errors.ts";
import { systemHost } from "../lib/system/host.ts";
import { traitsOf } from "../lib/system/platform.ts";
import { blockFor } from "../lib/system/time.ts";

/** Runs `work` in this process and exits with its code, or as the shell expects after a signal. */
export async function inThisProcess(work: (terminal: Terminal) => Promise<number>): Promise<never> {
  const stop = new AbortController();
  let signalCode: number | undefined;
  const terminal: Terminal = {
    host: () => systemHost({ signal: stop.signal }),
    stdin: () => Deno.stdin.readable,
    stdinIsTerminal: Deno.stdin.isTerminal(),
    console: {
      async read() {
        const bytes = new Uint8Array(4096);
        const count = await Deno.stdin.read(bytes);
        return count === null ? null : bytes.subarray(0, count);
      },
      setRaw: (isRaw) => Deno.stdin.setRaw(isRaw),
      size: () => Deno.consoleSize(),
      interrupt() {
        signalCode ??= traitsOf().stopSignals.SIGINT;
        stop.abort();
      },
    },
    stdout: streamTo(Deno.stdout, (error) => {
      // A reader that closes the pipe early, as `head` does, is not an error.
      if (error instanceof Deno.errors.BrokenPipe || signalCode) return stop.abort();
      throw new NexusError(
        "stdout_failed",
        `The output could not be written: ${messageOf(error)}`,
        "Send it elsewhere.",
      );
    }),
    // A failure to write progress must not stop the command.
    stderr: streamTo(Deno.stderr, () => {}),
    catchSignals() {
      for (const [name, exitCode] of Object.entries(traitsOf().stopSignals)) {
        // Under nohup SIGHUP is ignored, and adding a listener would make it stop the command again.
        if (name === "SIGHUP" && ![Deno.stdin, Deno.stdout, Deno.stderr].some((each) => each.isTerminal())) continue;
        Deno.addSignalListener(name as Deno.Signal, () => {
          signalCode ??= exitCode;
          stop.abort();
        });
      }
    },
  };
  // Commands report their own errors. An error arrives here only if the command could not be loaded.
  const code = await work(terminal)
    .catch((error) => reportError(error, commonFlagsIn(splitWords([], Deno.args)), terminal));
  Deno.exit(signalCode ?? code);
}

/** For a command's file that is run by itself. */
export function runAlone(command: Command): Promise<never> {
  return inThisProcess((terminal) => runCommand(command, Deno.args, terminal));
}

function streamTo(file: typeof Deno.stdout, onError: (error: unknown) => void): OutputStream {
  const isTerminal = file.isTerminal();
  return {
    isTerminal,
    rows: isTerminal && Deno.consoleSize().rows || undefined,
    style: new Style(isTerminal && !Deno.noColor, isTerminal ? Deno.consoleSize().columns || 80 : Infinity),
    write(text) {
      for (let bytes = new TextEncoder().encode(text); bytes.length > 0;) {
        try {
          bytes = bytes.subarray(file.writeSync(bytes));
        } catch (error) {
          if (!(error instanceof Deno.errors.WouldBlock)) return onError(error);
          // Another process has made the shared pipe non-blocking, so wait for its reader.
          blockFor(5);
        }
      }
    },
  };
}
