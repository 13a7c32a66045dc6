// @ts-types="@types/picomatch"
import picomatch from "picomatch";

/** Tests a path with forward slashes against any of `globs`. A `*` matches names that start with a dot too. */
export function globMatcher(globs: readonly string[] = []): (path: string) => boolean {
  // Compiling takes time, and many matchers are never used.
  let matches: ((path: string) => boolean) | undefined;
  return (path) => (matches ??= picomatch([...globs], { dot: true }))(path);
}
