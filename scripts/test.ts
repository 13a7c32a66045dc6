// Runs the files in tests/ that end in _test.ts, and the examples in mod.ts. Arguments go to `deno test`.
//
// Deno loads the program anew for each test file, which would be an eighth of the whole time. So each folder's files are
// run as one module.

import { globSync } from "node:fs";
import $ from "dax";
import { runTests } from "./deno.ts";

const root = $.path(import.meta.url).join("../..");
const files = globSync("tests/**/*_test.ts", { cwd: `${root}` }).map((path) => root.join(path));
const folders = Map.groupBy(files, (path) => path.parentOrThrow().basename());

const modules = $.path(Deno.makeTempDirSync({ prefix: "dev-nexus-tests-" }));
try {
  // The largest folders start first, so that none of them runs alone at the end.
  for (const [rank, [name, paths]] of [...folders].sort(([, a], [, b]) => b.length - a.length).entries()) {
    const imports = paths.map((path) => `import ${JSON.stringify(path.toFileUrl())};\n`).sort();
    modules.join(`${String(rank).padStart(2, "0")}-${name}_test.ts`).writeTextSync(imports.join(""));
  }
  const args = ["--config", `${root.join("deno.json")}`, "--parallel", "--doc", `${modules}`, "mod.ts", ...Deno.args];
  // Many tests wait for processes, so more of them run at once than there are cores.
  Deno.exitCode = await runTests(args, { DENO_JOBS: "4" });
} finally {
  modules.removeSync({ recursive: true });
}
