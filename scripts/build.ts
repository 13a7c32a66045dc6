// Writes dist/dev-nexus.js, with each command in a chunk of its own so that a call loads only what it uses.

import $, { type Path } from "dax";
import { BUILT_PAGE_SCRIPTS, pageScripts } from "../lib/dashboard/page-script.ts";
import { BUNDLE_FLAGS } from "../lib/system/host.ts";
import { LIGHT_BUILT_INS, tieChunksTogether, withLazyImports, withLazyRequire, withLightBuiltIns } from "./chunks.ts";
import { deno } from "./deno.ts";

const root = $.path(import.meta.url).join("../..");
const dist = root.join("dist").ensureDirSync();
const chunks = (): Path[] => [...dist.readDirFilePathsSync()].filter((file) => file.extname() === ".js");
for (const chunk of chunks()) chunk.removeSync();

// The second pass joins the many small chunks that the first makes of the code that everyday commands share.
const draft = $.path(Deno.makeTempDirSync({ prefix: "dev-nexus-build-" }));
try {
  await deno(root, ["bundle", "--quiet", "--minify", "--code-splitting", `--outdir=${draft}`, "main.ts"]);
  const builtIns = draft.join(LIGHT_BUILT_INS);
  await deno(root, ["bundle", "--quiet", "--minify", `--output=${builtIns}`, "scripts/light-builtins.ts"]);
  for (const chunk of draft.readDirFilePathsSync()) {
    chunk.writeTextSync(withLightBuiltIns(withLazyRequire(chunk.readTextSync())));
  }
  tieChunksTogether(draft);
  await deno(draft, [
    "bundle",
    "--quiet",
    "--no-config",
    "--minify",
    "--code-splitting",
    `--outdir=${dist}`,
    "main.js",
  ]);
} finally {
  draft.removeSync({ recursive: true });
}
for (const chunk of chunks()) chunk.writeTextSync(withLazyImports(chunk.readTextSync()));

// The dashboard's scripts are a program of their own, for the browser. They go into the server's chunk as text.
const placeholder = JSON.stringify(BUILT_PAGE_SCRIPTS);
const server = chunks().find((chunk) => chunk.readTextSync().includes(placeholder));
if (!server) throw new Error(`No chunk holds ${placeholder}.`);
const scripts = JSON.stringify(JSON.stringify(await pageScripts({ env: Deno.env.toObject() })));
server.writeTextSync(server.readTextSync().replaceAll(placeholder, () => scripts));

const shebang = `#!/usr/bin/env -S deno run ${BUNDLE_FLAGS.join(" ")}\n`;
dist.join("dev-nexus.js").writeTextSync(shebang + dist.join("main.js").readTextSync(), { mode: 0o755 });
dist.join("main.js").removeSync();
