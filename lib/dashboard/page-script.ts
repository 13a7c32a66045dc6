import { NexusError } from "../system/errors.ts";
import { fileURLToPath } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";
import { runProgram } from "../system/processes/programs.ts";

/** The build puts the page's script in place of this text. */
export const BUILT_PAGE_SCRIPT = "DEV_NEXUS_PAGE_SCRIPT";

/** The script for the browser: the one that was built in, or a fresh one when the program runs from its source. */
export async function pageScript({ env }: Pick<Host, "env">): Promise<string> {
  if (!import.meta.url.endsWith(".ts")) return BUILT_PAGE_SCRIPT;
  const entry = fileURLToPath(new URL("./page/main.tsx", import.meta.url));
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const words = [Deno.execPath(), "bundle", "--quiet", "--minify", "--platform=browser", entry];
  const { code, stdout, stderr } = await runProgram(words, { env, cwd });
  if (code === 0) return stdout;
  const hint = "Run `deno install` in DevNexus's folder, or use the built program.";
  throw new NexusError("page_not_built", `The dashboard's script could not be bundled: ${stderr.trim()}`, hint);
}
