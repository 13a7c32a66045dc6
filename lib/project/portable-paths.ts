import { dirname, join, resolve } from "node:path";
import { isInside, isUnusablePath, portableRelative } from "../system/files/paths.ts";
import { type Environment, environmentOf, type Host, userHome } from "../system/host.ts";

const PREFIX = /^(projectRoot|projectParent|sourcesRoot|home):[/\\]*/;

function baseOf(host: Host, root: string, prefix: string): string {
  if (prefix === "home") return userHome(host);
  if (prefix === "sourcesRoot") return join(dirname(root), "sources");
  return prefix === "projectParent" ? dirname(root) : root;
}

/** Makes a path from the config absolute. It may have a prefix such as `projectParent:`, and either slash. */
export function resolvePortable(host: Host, root: string, path: string): string {
  path = withHomePrefix(path);
  const [prefix = "", name = "projectRoot"] = path.match(PREFIX) ?? [];
  // Another system's absolute path is returned unchanged, so that an error shows it as the user wrote it.
  if (isUnusablePath(path, host.platform)) return path;
  return resolve(baseOf(host, root, name), path.slice(prefix.length).replaceAll("\\", "/"));
}

/** Rewrites a leading `~/` as `home:`, since no shell expands it in a config. */
export function withHomePrefix(path: string): string {
  return path.replace(/^~([/\\]|$)/, "home:");
}

/** For a word that is a path only if it has a prefix, such as a command's argument. */
export function expandPrefix(host: Host, root: string, word: string): string {
  return PREFIX.test(word) ? resolvePortable(host, root, word) : word;
}

/** Variables from the config, with their portable paths expanded. */
export function expandVariables(host: Host, root: string, variables: Environment): Environment {
  return environmentOf(
    Object.entries(variables).map(([name, value]) => [name, expandPrefix(host, root, value)]),
    host.platform,
  );
}

/** The spelling of `path` that is most likely to hold on a teammate's machine. */
export function toPortable(host: Host, root: string, path: string): string {
  if (isInside(root, path)) return portableRelative(root, path) || ".";
  for (const prefix of ["sourcesRoot", "projectParent", "home"]) {
    const base = baseOf(host, root, prefix);
    if (isInside(base, path)) return `${prefix}:${portableRelative(base, path)}`;
  }
  return path;
}
