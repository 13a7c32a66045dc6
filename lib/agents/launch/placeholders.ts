import { statOrNull } from "../../system/files/files.ts";

/**
 * A sandbox guards a path that does not exist by putting something empty there, and leaves that behind if it is ended.
 * Call this before the launch. What it returns removes those of `paths` that are new since then, and still empty.
 */
export function watchPlaceholders(paths: string[]): () => void {
  const absent = paths.filter((path) => !statOrNull(path));
  return () => {
    for (const path of absent) {
      try {
        const { isDirectory, isFile, size } = Deno.lstatSync(path);
        if (isDirectory || (isFile && size === 0)) Deno.removeSync(path);
      } catch {
        // It is not there, or it is a folder that holds something.
      }
    }
  };
}
