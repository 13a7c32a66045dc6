import { statOrNull } from "../../system/files/files.ts";

/**
 * A sandbox protects a missing path with an empty placeholder, which is left behind if the sandbox is killed.
 * Call this before the launch. The returned function removes those of `paths` that are new and still empty.
 */
export function watchPlaceholders(paths: string[]): () => void {
  const absent = paths.filter((path) => !statOrNull(path));
  return () => {
    for (const path of absent) {
      try {
        const { isDirectory, isFile, size } = Deno.lstatSync(path);
        if (isDirectory || (isFile && size === 0)) Deno.removeSync(path);
      } catch {
        // The path is missing, or is a folder that is not empty.
      }
    }
  };
}
