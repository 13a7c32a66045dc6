import type { Recipe } from "../../schemas/recipe.ts";

/** What DevNexus knows of one language. It is plain data, which general mechanisms in `worktrees/` act on. */
export interface BuiltinPlugin {
  id: string;
  name: string;
  /** The folder that each worktree gets a copy of. `init` writes only these two into the config. */
  dependency: { id: string; folder: string };
  recipe: Recipe;
  testing: Testing;
  briefing: { title: string; body: string };
  /** A briefing that an earlier `init` wrote into configs, and that is no longer true. */
  outdatedBriefing?: string;
}

/** Which files play which part in testing. Paths are globs, and one that starts with `!` makes an exception. */
export interface Testing {
  /** Program code, which `doctor --run-checks` breaks. */
  codePaths?: string[];
  /** Code that builds or sets up the project, and is no part of the program. */
  toolPaths?: string[];
  /** These three are the defaults of the settings of the same names. */
  testPaths?: string[];
  checkPaths?: string[];
  protectedPaths?: string[];
  lockFiles?: string[];
  testSettings?: TestSettings[];
  /** Lines of a runner's output. Each match counts as the number that it captures, or else as one. */
  testCounts?: { passed: RegExp; notRun?: RegExp }[];
  /** Words in a runner's output which mean that the tests covered too little of the code. */
  coverageSigns?: RegExp[];
  /** How code ends its process, and a statement that prints `{text}`. */
  earlyExits?: { files: string; call: RegExp; print: string }[];
  /** Code files that may hold tests, and the line at which those tests start. */
  inlineTests?: { files: string; start: RegExp }[];
}

/** The part of a manifest that decides how tests are run. */
export interface TestSettings {
  files: string;
  format: "json" | "toml" | "ini" | "make";
  /** Dotted paths in JSON and TOML, and section names in INI. */
  keys: string[];
  /** The key that holds named commands. Those that the checks run are test settings too. */
  scripts?: string;
}
