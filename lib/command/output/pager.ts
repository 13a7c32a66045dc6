import { Git } from "../../git/git.ts";
import type { Host } from "../../system/host.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { shellCall } from "../../system/processes/shell.ts";

/** Shows text in the pager that Git would use for a diff in `folder`. False if there is none, so nothing was shown. */
export async function showInPager(host: Host, text: string, folder: string): Promise<boolean> {
  const git = new Git(host, folder);
  const own = await git.runOrNull(["config", "--get", "pager.diff"]);
  if (own !== null && /^(false|no|off|0)$/i.test(own)) return false;
  const isCommand = own && !/^(true|yes|on|1)$/i.test(own) && host.env.GIT_PAGER === undefined;
  const pager = isCommand ? own : await git.runOrNull(["var", "GIT_PAGER"]);
  if (!pager || pager === "cat" || (/^[\w.-]+$/.test(pager) && !findProgram(host, pager, host.cwd))) return false;
  const { words: [program, ...args], verbatim } = shellCall(host, pager);
  // Git sets these too: they make the pager show colours, and leave at once if the text fits the screen.
  const env = { LESS: "FRX", LV: "-c", ...host.env };
  const options = { args, env, clearEnv: true, cwd: host.cwd, windowsRawArguments: verbatim, stdin: "piped" } as const;
  const child = new Deno.Command(program, { ...options, stdout: "inherit", stderr: "inherit" }).spawn();
  // The reader may quit before the end.
  await new Blob([text]).stream().pipeTo(child.stdin).catch(() => {});
  return (await child.status).code !== 127;
}
