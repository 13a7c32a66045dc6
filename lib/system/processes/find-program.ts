import { pathsOf } from "../files/paths.ts";
import type { Environment, Host } from "../host.ts";
import { type Platform, traitsOf } from "../platform.ts";

type Searcher = Pick<Host, "env" | "platform">;

/** The folders on PATH. */
export function searchPathOf({ env, platform }: Searcher): string[] {
  if (platform !== "windows") return (env.PATH ?? "/usr/bin:/bin").split(":");
  return (env.PATH ?? "").split(";").map((folder) => folder.replaceAll('"', "")).filter(Boolean);
}

export function withSearchPath({ env, platform }: Searcher, folders: string[]): Environment {
  return { ...env, PATH: folders.join(pathsOf(platform).delimiter) };
}

/** The files that a shell in `cwd` would try for `command`, in order. */
export function placesOfProgram(searcher: Searcher, command: string, cwd: string): string[] {
  const { resolve, extname } = pathsOf(searcher.platform);
  const isPath = /[/\\]/.test(command);
  const folders = isPath ? ["."] : searchPathOf(searcher);
  if (searcher.platform !== "windows") return folders.map((folder) => resolve(cwd, folder, command));
  // Beside each `.cmd` script, npm puts one without an extension, which cmd cannot start.
  const known = (searcher.env.PATHEXT ?? ".COM;.EXE;.BAT;.CMD").toLowerCase().split(";").filter(Boolean);
  const endings = known.includes(extname(command).toLowerCase()) ? [""] : known;
  return [...new Set([".", ...folders])]
    .flatMap((folder) => endings.map((ending) => resolve(cwd, folder, command + ending)));
}

/** The file that a shell in `cwd` would start for `command`. It starts nothing. */
export function findProgram(searcher: Searcher, command: string, cwd: string): string | null {
  return placesOfProgram(searcher, command, cwd).find((path) => isRunnable(path, searcher.platform)) ?? null;
}

function isRunnable(path: string, platform: Platform): boolean {
  try {
    const { isFile, mode } = Deno.statSync(path);
    return isFile && (!traitsOf(platform).hasFileModes || ((mode ?? 0) & 0o111) !== 0);
  } catch {
    // A shell passes over the folders that it cannot read, too.
    return false;
  }
}
