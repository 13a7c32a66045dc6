// Rewrites the bundler's chunks so that commands start sooner.

import type { Path } from "dax";
import * as lightBuiltIns from "./light-builtins.ts";

/** The commands whose start-up matters most. */
export const QUICK_COMMANDS: readonly string[] = [
  "add",
  "work-item create",
  "work-item get",
  "work-item list",
  "automation eligible-work",
];

/** These come next. They also read the changes and the attention list, which is as much code again. */
export const REPORT_COMMANDS: readonly string[] = ["status", "automation target-report"];

/** The chunks and built-in modules that are loaded with `entry`, and with those of `commands` that it can start. */
export function loadedAtStart(folder: Path, entry: string, commands: readonly string[] = []): string[] {
  const read = (name: string): string => folder.join(name).readTextSync();
  const loaded = new Set([entry]);
  for (const name of loaded) {
    if (name.startsWith("node:")) continue;
    const code = read(name);
    for (const [, target] of code.matchAll(/(?:from|import) ?"((?:\.\/|node:)[^"]+)"/g)) loaded.add(target);
    if (commands.length === 0) continue;
    for (const [, command, target] of code.matchAll(/[{,]"?([a-z -]+)"?:\(\)=>import\((?:String\()?"([^"]+)"/g)) {
      if (commands.includes(command)) loaded.add(target);
    }
  }
  return [...loaded];
}

/**
 * Deno takes about a tenth of a millisecond for each file that it loads, and the bundler makes a chunk for each set of entry
 * points that reach some code. So every entry point is made to import all shared chunks of the quick commands, and one that
 * needs a further chunk of the reports is made to import all of those. Bundled again, each of the two groups is one chunk.
 */
export function tieChunksTogether(folder: Path): void {
  const isShared = (name: string): boolean => /(^|\/)chunk-\w+\.js$/.test(name);
  const core = loadedAtStart(folder, "./main.js", QUICK_COMMANDS).filter(isShared);
  const reports = loadedAtStart(folder, "./main.js", REPORT_COMMANDS)
    .filter((name) => isShared(name) && !core.includes(name));
  const entries = [...folder.readDirFilePathsSync()].filter((file) => !isShared(file.basename()));
  const groups = entries.map((file) =>
    loadedAtStart(folder, `./${file.basename()}`).some((name) => reports.includes(name)) ? [...core, ...reports] : core
  );
  for (const [index, file] of entries.entries()) {
    file.writeTextSync(groups[index].map((name) => `import"${name}";`).join("") + file.readTextSync());
  }
}

export const LIGHT_BUILT_INS = "chunk-builtins.js";

/** Redirects each import from `node:path` or `node:util` that asks only for what light-builtins.ts has. */
export function withLightBuiltIns(code: string): string {
  return code.replace(/import\{([^}]+)\}from"node:(?:path|util)"/g, (whole, names: string) => {
    const hasAll = names.split(",").every((name) => name.split(" as ")[0] in lightBuiltIns);
    return hasAll ? `import{${names}}from"./${LIGHT_BUILT_INS}"` : whole;
  });
}

const EAGER_REQUIRE = /import\{createRequire as (\w+)\} from "node:module";var (\w+)=\1\(import\.meta\.url\);/;
/** The bundler of older versions of Deno writes a `require` that always throws. */
const FAILING_REQUIRE = /\b(var) ([\w$]+)=\([\w$]+=>typeof require<"u".*?is not supported'\)\}\);/;
const LAZY_REQUIRE = 'var $2=(id)=>process.getBuiltinModule("node:module").createRequire(import.meta.url)(id);';

/** The bundler puts `require`, which only a few libraries call, among the helpers that all chunks load. */
export function withLazyRequire(code: string): string {
  return code.replace(EAGER_REQUIRE, LAZY_REQUIRE).replace(FAILING_REQUIRE, LAZY_REQUIRE);
}

/** Before it runs a line, Deno parses every chunk that a literal `import("…")` names. It skips a computed name. */
export function withLazyImports(code: string): string {
  return code.replace(/\bimport\(("\.\/[\w.-]+\.js")\)/g, "import(String($1))");
}
