import { delimiter, resolve } from "node:path";
import type { Host } from "../system/host.ts";

/** The file that a shell in `cwd` would start for `command`. It starts nothing. */
export function findProgram(
  { env, platform }: Pick<Host, "env" | "platform">,
  command: string,
  cwd: string,
): string | null {
  const variable = (name: string) => Object.entries(env).findLast(([key]) => key.toUpperCase() === name)?.[1];
  const folders = /[/\\]/.test(command) ? ["."] : (variable("PATH") ?? "/usr/bin:/bin").split(delimiter);
  const endings = platform === "windows" ? ["", ...(variable("PATHEXT") ?? ".EXE;.CMD;.BAT").split(";")] : [""];
  return folders.flatMap((folder) => endings.map((ending) => resolve(cwd, folder, command + ending)))
    .find((path) => isRunnable(path, platform)) ?? null;
}

function isRunnable(path: string, platform: Host["platform"]): boolean {
  try {
    const { isFile, mode } = Deno.statSync(path);
    return isFile && (platform === "windows" || ((mode ?? 0) & 0o111) !== 0);
  } catch {
    // A shell passes over the folders that it cannot read, too.
    return false;
  }
}
