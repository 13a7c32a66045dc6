const EAGER_REQUIRE = /import\{createRequire as (\w+)\} from "node:module";var (\w+)=\1\(import\.meta\.url\);/;
/** The bundler of older versions of Deno writes a `require` that always throws. */
const FAILING_REQUIRE = /\b(var) ([\w$]+)=\([\w$]+=>typeof require<"u".*?is not supported'\)\}\);/;
const LAZY_REQUIRE = 'var $2=(id)=>process.getBuiltinModule("node:module").createRequire(import.meta.url)(id);';

/** Rewrites a chunk's code so that start-up does not load what only some commands use. */
export function withLazyImports(code: string): string {
  return code
    // Before it runs a line, Deno parses every chunk that a literal `import("…")` names. It skips a computed name.
    .replace(/\bimport\(("\.\/[\w.-]+\.js")\)/g, "import(String($1))")
    // The bundler puts `require`, which only a few libraries call, among the helpers that all chunks load.
    .replace(EAGER_REQUIRE, LAZY_REQUIRE)
    .replace(FAILING_REQUIRE, LAZY_REQUIRE);
}
