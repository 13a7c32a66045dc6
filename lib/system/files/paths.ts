import { basename, dirname, join, posix, relative, sep, win32 } from "node:path";
import { NexusError } from "../errors.ts";
import { type Platform, THIS_PLATFORM } from "../platform.ts";
import { pathKey } from "./names.ts";

/** `node:url` has this too, but loading it would slow every command's start. */
export function fileURLToPath(url: URL, platform = THIS_PLATFORM): string {
  const path = decodeURIComponent(url.pathname);
  if (platform !== "windows") return path;
  return (url.hostname ? `//${url.hostname}${path}` : path.replace(/^\/(?=[a-z]:)/i, "")).replaceAll("/", "\\");
}

/** `node:path` as it is on that system. */
export function pathsOf(platform: Platform): typeof posix {
  return platform === "windows" ? win32 : posix;
}

/** It starts with a drive letter or a server's name. */
export function isWindowsPath(path: string): boolean {
  return /^([a-z]:[/\\]|\\\\)/i.test(path);
}

/** Whether this is a Windows path on another system, which would read it as a relative path. */
export function isUnusablePath(path: string, platform: Platform): boolean {
  return platform !== "windows" && isWindowsPath(path);
}

/** Follows links as far as the path exists, and keeps the rest as it is written. */
export function realPath(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    if (!isMissing(error) || dirname(path) === path) throw error;
    return join(realPath(dirname(path)), basename(path));
  }
}

export function isMissing(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** Compares the paths without following links. A folder is inside itself. */
export function isInside(root: string, path: string, platform = THIS_PLATFORM): boolean {
  const { isAbsolute, relative, sep } = pathsOf(platform);
  const way = relative(pathKey(root, platform), pathKey(path, platform));
  return way !== ".." && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** Returns `path`, unless `..` or a link leads it out of `root`. */
export function confine(root: string, path: string, what: string): string {
  const real = realPath(path);
  if (isInside(realPath(root), real)) return path;
  throw new NexusError(
    "path_outside_root",
    `${what} leads to ${real}, which is outside ${root}.`,
    "Use a path inside that folder, with no .. or link that leaves it.",
  );
}

/** The way from `root` to `path` with forward slashes, as Git and portable configs spell it. */
export function portableRelative(root: string, path: string): string {
  return relative(root, path).replaceAll(sep, "/");
}

/** `start`, then each folder above it. */
export function* ancestors(start: string): Generator<string> {
  for (let folder = start;; folder = dirname(folder)) {
    yield folder;
    if (dirname(folder) === folder) return;
  }
}
