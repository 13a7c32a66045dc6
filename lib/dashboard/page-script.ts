import { join } from "node:path";
import { NexusError } from "../system/errors.ts";
import { fileURLToPath } from "../system/files/paths.ts";
import type { Host } from "../system/host.ts";
import { runProgram } from "../system/processes/programs.ts";

/** The browser's scripts by file name. `page.js` imports the others, some only when a view needs them. */
export type PageScripts = Record<string, string>;

/** The build puts the page's scripts, as JSON, in place of this text. */
export const BUILT_PAGE_SCRIPTS = "DEV_NEXUS_PAGE_SCRIPTS";

/** The scripts that were built in, or fresh ones when the program runs from its source. */
export async function pageScripts({ env }: Pick<Host, "env">): Promise<PageScripts> {
  if (!import.meta.url.endsWith(".ts")) return JSON.parse(BUILT_PAGE_SCRIPTS);
  const entry = fileURLToPath(new URL("./page/main.tsx", import.meta.url));
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const folder = Deno.makeTempDirSync({ prefix: "dev-nexus-page-" });
  try {
    const flags = ["--quiet", "--minify", "--platform=browser", "--code-splitting", `--outdir=${folder}`];
    const { code, stderr } = await runProgram([Deno.execPath(), "bundle", ...flags, entry], { env, cwd });
    if (code !== 0) {
      const hint = "Run `deno install` in DevNexus's folder, or use the built program.";
      throw new NexusError("page_not_built", `The dashboard's script could not be bundled: ${stderr.trim()}`, hint);
    }
    const names = [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
    return Object.fromEntries(
      names.map((name) => [name === "main.js" ? "page.js" : name, Deno.readTextFileSync(join(folder, name))]),
    );
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
