// @ts-types="@types/picomatch"
import picomatch from "picomatch";

/** Tests a path with forward slashes against any of `globs`. A `*` matches names that start with a dot too. */
export function globMatcher(globs: readonly string[] = []): (path: string) => boolean {
  const matches = picomatch([...globs], { dot: true });
  return (path) => matches(path);
}
