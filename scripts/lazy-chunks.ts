import { join } from "node:path";

/**
 * Deno reads and parses every chunk that a literal `import("…")` names before it runs the first line, which for all
 * our commands is a sixth of a call's time. It cannot see through `String(…)`, so those chunks then wait until used.
 */
export function makeChunksLazy(folder: string): void {
  for (const { name } of Deno.readDirSync(folder)) {
    if (!name.endsWith(".js")) continue;
    const code = Deno.readTextFileSync(join(folder, name));
    Deno.writeTextFileSync(join(folder, name), code.replace(/\bimport\(("\.\/[\w.-]+\.js")\)/g, "import(String($1))"));
  }
}
