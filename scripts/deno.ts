// Deno itself is not started through dax. On Deno 2.7, `node:child_process` rewrites its arguments as if it were Node.
// dax also reports exit code 0 for a process that a signal killed, which would count as a passed build or test.

import type { Path } from "dax";
import { signalChild } from "../lib/system/processes/programs.ts";

/** Runs a subcommand of this Deno, and throws if it fails. */
export async function deno(cwd: Path, args: string[], env: Record<string, string> = {}): Promise<void> {
  const { success } = await new Deno.Command(Deno.execPath(), { args, cwd: `${cwd}`, env }).spawn().status;
  if (!success) throw new Error(`deno ${args[0]} failed.`);
}

/** Runs `deno test` and returns its exit code. This process outlives Ctrl-C and SIGTERM, so that it can clean up. */
export async function runTests(args: string[], env: Record<string, string>): Promise<number> {
  // The terminal sends Ctrl-C to the tests too.
  Deno.addSignalListener("SIGINT", () => {});
  const tests = new Deno.Command(Deno.execPath(), { args: ["test", "-P=cli", "--no-check", ...args], env }).spawn();
  Deno.addSignalListener("SIGTERM", () => signalChild(tests));
  return (await tests.status).code;
}
