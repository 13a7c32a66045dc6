import { signalChild } from "../../lib/system/processes/programs.ts";
import { PROGRAM } from "./sandbox.ts";

/** Starts the dashboard as a process, and waits for the address that it prints. */
export async function spawnDashboard({ cwd, env }, args = [], [program, ...words] = PROGRAM) {
  const child = new Deno.Command(program, {
    args: [...words, "dashboard", "--json", ...args.map(String)],
    cwd,
    env,
    clearEnv: true,
    stdin: "null",
    stdout: "piped",
  }).spawn();
  const output = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  let printed = "";
  async function readOn() {
    const { done, value = "" } = await output.read();
    printed += value;
    return !done;
  }
  while (!printed.includes("\n") && await readOn());
  let stopped;
  /** Gives the exit code, and all that was printed. */
  const stop = () =>
    stopped ??= (async () => {
      signalChild(child);
      while (await readOn());
      return { code: (await child.status).code, printed };
    })();
  const { url } = JSON.parse(printed);
  if (!url) throw new Error(`The dashboard did not start: ${printed}`);
  return { url, stop, [Symbol.asyncDispose]: stop };
}
