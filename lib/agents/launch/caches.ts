import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Project } from "../../project/project.ts";
import { exists, isFolder, makeFolder, removeIfPresent } from "../../system/files/files.ts";
import { makeLink } from "../../system/files/links.ts";
import { realPath } from "../../system/files/paths.ts";
import { type Environment, type Host, userHome } from "../../system/host.ts";
import type { Platform } from "../../system/platform.ts";
import { slug } from "../../system/text/text.ts";

// A sandbox makes the home folder read-only, and with it the caches of package managers. This file holds all that the
// launcher knows about those caches.

/** A cache that is moved to a folder of the project's own. */
interface MovedCache {
  variable: string;
  /** Its place in the project's cache folder. */
  folder: string;
  /** The tool cannot even build or run without it, so it is moved whether or not installs are allowed. */
  always?: true;
  /** The user's settings, which lie in the folder that the variable replaces, and are linked into the new one. */
  settings?: { defaultFolder: string; files: string[] };
}

const MOVED_CACHES: MovedCache[] = [
  { variable: "npm_config_cache", folder: "npm" },
  { variable: "pnpm_config_cache_dir", folder: "pnpm" },
  // YARN_CACHE_FOLDER would also move a cache that the project commits. Yarn 1 falls back to the temporary folder.
  { variable: "YARN_GLOBAL_FOLDER", folder: "yarn" },
  { variable: "COREPACK_HOME", folder: "corepack" },
  { variable: "PIP_CACHE_DIR", folder: "pip" },
  { variable: "UV_CACHE_DIR", folder: "uv", always: true },
  { variable: "POETRY_CACHE_DIR", folder: "poetry" },
  { variable: "GOCACHE", folder: "go-build", always: true },
  { variable: "GOMODCACHE", folder: "go/pkg/mod" },
  // Go keeps the state of its checksum database there.
  { variable: "GOPATH", folder: "go" },
  {
    variable: "CARGO_HOME",
    folder: "cargo",
    settings: { defaultFolder: ".cargo", files: ["config.toml", "config", "credentials.toml", "credentials"] },
  },
];

/** pnpm refuses to change a `node_modules` from another store, so its store is made writable instead of moved. */
const PNPM_STORE = {
  lockFile: "pnpm-lock.yaml",
  variables: ["pnpm_config_store_dir", "npm_config_store_dir"],
  /** pnpm 12 keeps the store's locks there, or else in /tmp. It ignores a folder that others can write. */
  lockFolderVariable: "XDG_RUNTIME_DIR",
  recordFile: "node_modules/.modules.yaml",
  /** The record is YAML or JSON, and names a folder for the store's format, such as `v10`, within the store. */
  recordedFolder: /^\s*"?storeDir"?: *["']?(.+?[/\\](?:\.?pnpm-)?store[/\\]+v\d+)["']?,?\r?$/m,
  defaultHome: { linux: ".local/share/pnpm", darwin: "Library/pnpm", windows: "AppData/Local/pnpm" } as Record<
    Platform,
    string
  >,
};

export interface SandboxCaches {
  /** The project's cache folder. */
  root: string;
  variables: Environment;
  writableFolders: string[];
  /** The links to the user's settings, from path to target. */
  links: Record<string, string>;
}

/** Where DevNexus keeps files that belong in no repository and can be deleted between runs. */
export function cacheFolderOf(host: Host, purpose: "start" | "packages" | "review", project: Project): string {
  return join(userHome(host), ".cache", "dev-nexus", `${purpose}-${slug(project.id)}`);
}

export function sandboxCachesOf(host: Host, project: Project, allowsInstall: boolean): SandboxCaches {
  const root = cacheFolderOf(host, "packages", project);
  const caches = MOVED_CACHES.filter(({ always }) => always || allowsInstall);
  const links = caches.flatMap(({ variable, folder, settings }) =>
    settings?.files.map((file) => [
      join(root, folder, file),
      join(host.env[variable] || join(userHome(host), settings.defaultFolder), file),
    ]) ?? []
  );
  const pnpmStore = pnpmStoreOf(host, project);
  const store = allowsInstall && pnpmStore;
  return {
    root,
    variables: Object.fromEntries([
      ...caches.map(({ variable, folder }) => [variable, join(root, folder)]),
      ...pnpmStore ? [[PNPM_STORE.lockFolderVariable, root]] : [],
      ...store ? PNPM_STORE.variables.map((variable) => [variable, store]) : [],
    ]),
    writableFolders: store ? [root, store] : [root],
    links: Object.fromEntries(links.filter(([, target]) => exists(target))),
  };
}

export function makeCacheFolder({ platform }: Host, { root, links }: SandboxCaches): void {
  Deno.mkdirSync(root, { recursive: true, mode: 0o700 });
  for (const [path, target] of Object.entries(links)) {
    if (realPath(path) === realPath(target)) continue;
    makeFolder(dirname(path));
    removeIfPresent(path);
    makeLink(platform, target, path);
  }
}

function withSubfolders(folder: string): string[] {
  const names = [...Deno.readDirSync(folder)].filter(({ isDirectory }) => isDirectory).map(({ name }) => name);
  return [folder, ...names.sort().map((name) => join(folder, name))];
}

/** The store that pnpm uses outside the sandbox, or null if no component uses pnpm. */
function pnpmStoreOf(host: Host, { components }: Project): string | null {
  const { lockFile, variables, recordFile, recordedFolder, defaultHome } = PNPM_STORE;
  // Unlike our own `exists`, this does not throw for a subfolder that we may not read.
  const roots = components.map(({ sourceRoot }) => sourceRoot).filter(isFolder).flatMap(withSubfolders)
    .filter((root) => existsSync(join(root, lockFile)));
  if (roots.length === 0) return null;
  const recorded = roots.map((root) => join(root, recordFile)).filter(exists)
    .map((file) => Deno.readTextFileSync(file).match(recordedFolder)?.[1]).find((folder) => folder && exists(folder));
  if (recorded) return dirname(recorded);
  const { PNPM_HOME, XDG_DATA_HOME } = host.env;
  const home = PNPM_HOME ||
    (XDG_DATA_HOME ? join(XDG_DATA_HOME, "pnpm") : join(userHome(host), defaultHome[host.platform]));
  return variables.map((name) => host.env[name]).find(Boolean) ?? join(home, "store");
}
