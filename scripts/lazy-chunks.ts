import { join } from "node:path";

const EAGER_REQUIRE = /import\{createRequire as (\w+)\} from "node:module";var (\w+)=\1\(import\.meta\.url\);/;
const LAZY_REQUIRE = 'var $2=(id)=>process.getBuiltinModule("node:module").createRequire(import.meta.url)(id);';

/** Keeps every command's start from paying for what only some commands use. */
export function makeChunksLazy(folder: string): void {
  for (const { name } of Deno.readDirSync(folder)) {
    if (!name.endsWith(".js")) continue;
    const code = Deno.readTextFileSync(join(folder, name))
      // Deno parses every chunk that a literal `import("…")` names before it runs a line. It cannot see through this.
      .replace(/\bimport\(("\.\/[\w.-]+\.js")\)/g, "import(String($1))")
      // The bundler puts `require`, which only the PostgreSQL driver calls, among the helpers that all chunks load.
      .replace(EAGER_REQUIRE, LAZY_REQUIRE);
    Deno.writeTextFileSync(join(folder, name), code);
  }
}
