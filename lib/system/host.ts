import { fileURLToPath } from "./files/paths.ts";
import { type Platform, THIS_PLATFORM } from "./platform.ts";

export type Environment = Readonly<Record<string, string>>;

/** Everything that `lib/` knows of the outside world, so that a caller or a test can replace it. */
export interface Host {
  env: Environment;
  cwd: string;
  platform: Platform;
  now(): Date;
  hostname(): string;
  /** The words that start this same program again. */
  selfCommand(): string[];
  warn(message: string): void;
  /** Aborts when the user asks to stop. */
  signal: AbortSignal;
}

/** The `cli` permission set of deno.json, for where that file is not at hand. A test keeps the two equal. */
export const PERMISSION_FLAGS: readonly string[] = [
  "--allow-read",
  "--allow-write",
  "--allow-env",
  "--allow-run",
  "--allow-net",
  "--allow-sys=hostname,uid,gid",
];

/**
 * How Deno is to run the built program. Deno caches only the code that V8 compiles at once, so `--no-lazy` saves each
 * later call from compiling its functions. A young generation of a fixed 4 MB saves a short command its garbage
 * collections, and does not grow in a long one. Other V8 flags void the cache, so every way to start it must use these.
 */
export const BUNDLE_FLAGS: readonly string[] = [
  "--quiet",
  "--no-config",
  "--v8-flags=--no-lazy,--min-semi-space-size=4,--max-semi-space-size=4",
  ...PERMISSION_FLAGS,
];

export function systemHost(overrides: Partial<Host> = {}): Host {
  const env = overrides.env ?? environmentOf(Object.entries(Deno.env.toObject()), THIS_PLATFORM);
  return {
    cwd: overrides.cwd ?? Deno.cwd(),
    platform: THIS_PLATFORM,
    now: () => new Date(),
    hostname: () => Deno.hostname(),
    selfCommand,
    warn: () => {},
    signal: new AbortController().signal,
    ...overrides,
    env: withoutGitContext(withWithheldRestored(env)),
  };
}

const WITHHELD_PREFIX = "DEV_NEXUS_WITHHELD_";

/** Hides variables from another program by renaming them. Any DevNexus process that it starts gets them back. */
export function withholding(env: Environment, names: string[]): Environment {
  return Object.fromEntries(
    Object.entries(env).map(([name, value]) => [names.includes(name) ? WITHHELD_PREFIX + name : name, value]),
  );
}

function withWithheldRestored(env: Environment): Environment {
  const withheld = Object.keys(env).filter((name) => name.startsWith(WITHHELD_PREFIX));
  if (withheld.length === 0) return env;
  const restored = { ...env };
  for (const name of withheld) {
    restored[name.slice(WITHHELD_PREFIX.length)] ??= env[name];
    delete restored[name];
  }
  return restored;
}

const GIT_CONTEXT_VARIABLES = new Set([
  "GIT_ALTERNATE_OBJECT_DIRECTORIES",
  "GIT_COMMON_DIR",
  "GIT_CONFIG",
  "GIT_CONFIG_PARAMETERS",
  "GIT_DIR",
  "GIT_GRAFT_FILE",
  "GIT_IMPLICIT_WORK_TREE",
  "GIT_INDEX_FILE",
  "GIT_INTERNAL_SUPER_PREFIX",
  "GIT_NAMESPACE",
  "GIT_NO_REPLACE_OBJECTS",
  "GIT_OBJECT_DIRECTORY",
  "GIT_PREFIX",
  "GIT_QUARANTINE_PATH",
  "GIT_REPLACE_REF_BASE",
  "GIT_SHALLOW_FILE",
  "GIT_WORK_TREE",
]);

/**
 * Git tells its hooks and aliases which repository they work on. If a check or an agent inherited that, each Git command
 * that it ran, in any folder, would act on that repository.
 */
function withoutGitContext(env: Environment): Environment {
  // A commit hook also gets the date of its commit, which would then be given to every later commit.
  const isHookDate = (name: string) => name === "GIT_AUTHOR_DATE" && "GIT_INDEX_FILE" in env;
  const kept = Object.entries(env).filter(([name]) => !GIT_CONTEXT_VARIABLES.has(name) && !isHookDate(name));
  return kept.length === Object.keys(env).length ? env : Object.fromEntries(kept);
}

/** Windows ignores the case of variable names, and mostly writes `Path`, so there they are converted to upper case. */
export function environmentOf(entries: [string, string][], platform: Platform): Environment {
  return Object.fromEntries(
    entries.map(([name, value]) => [platform === "windows" ? name.toUpperCase() : name, value]),
  );
}

function selfCommand(): string[] {
  if (Deno.build.standalone) return [Deno.execPath()];
  const deno = [Deno.execPath(), "run"];
  const source = (name: string) => fileURLToPath(new URL(`../../${name}`, import.meta.url));
  return import.meta.url.endsWith(".ts")
    ? [...deno, "--quiet", ...PERMISSION_FLAGS, "--config", source("deno.json"), source("main.ts")]
    : [...deno, ...BUNDLE_FLAGS, fileURLToPath(new URL(Deno.mainModule))];
}

export function timestamp(host: Pick<Host, "now">): string {
  return host.now().toISOString();
}

export function userHome(host: Host): string {
  return host.env.HOME || host.env.USERPROFILE || host.cwd;
}
