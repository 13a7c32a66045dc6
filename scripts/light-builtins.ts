// In the bundle, these take the place of `node:path` and of `parseArgs` from `node:util`. Both packages are Node's own
// code. Deno's versions load fifty internal modules, which is a tenth of a quick command's time.

import parseArgsPackage from "@pkgjs/parseargs";
import posixPath from "path-browserify";

const path = Deno.build.os === "windows" ? process.getBuiltinModule("node:path") : posixPath;

export const { basename, delimiter, dirname, extname, isAbsolute, join, normalize, relative, resolve, sep } = path;
export const { posix } = path;
/** Other systems seldom need it, so it is loaded on first use. */
export const win32 = new Proxy({}, {
  get: (_, name) => Reflect.get(process.getBuiltinModule("node:path").win32, name),
});
export const { parseArgs } = parseArgsPackage;
