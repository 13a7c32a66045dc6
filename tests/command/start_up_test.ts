import assert from "node:assert/strict";
import $ from "dax";
import { BUNDLE_FLAGS } from "../../lib/system/host.ts";
import { loadedAtStart, QUICK_COMMANDS, REPORT_COMMANDS } from "../../scripts/chunks.ts";
import { BUNDLE, test } from "../support/sandbox.ts";

Deno.test("the quick commands share one chunk, without the config's schemas or a slow built-in module", () => {
  const folder = $.path(BUNDLE).parentOrThrow();
  const { builtIn, files } = Object.groupBy(
    loadedAtStart(folder, "./dev-nexus.js", QUICK_COMMANDS),
    (name) => name.startsWith("node:") ? "builtIn" : "files",
  );
  assert.deepEqual(builtIn.sort(), ["node:path", "node:sqlite", "node:util"]);
  assert.equal(files.length, QUICK_COMMANDS.length + 2, `${files}`);
  const code = files.map((name) => folder.join(name).readTextSync()).join("");
  assert(code.length < 300_000, `${code.length} bytes`);
  assert(
    !code.includes("must have exactly one with the role primary"),
    "the project's schema is loaded only when the config has changed",
  );
});

Deno.test("the reports share one more chunk, and the program is started with the flags that its code cache needs", () => {
  const folder = $.path(BUNDLE).parentOrThrow();
  const files = loadedAtStart(folder, "./dev-nexus.js", REPORT_COMMANDS).filter((name) => !name.startsWith("node:"));
  assert.equal(files.length, REPORT_COMMANDS.length + 3, `${files}`);
  assert.equal($.path(BUNDLE).readTextSync().split("\n")[0], `#!/usr/bin/env -S deno run ${BUNDLE_FLAGS.join(" ")}`);
});

test("a checked config is kept, until its text or the program changes", async (box) => {
  box.cwd = box.repository("app");
  await box.ok("init");
  await box.item("Work");
  const [config, cache] = ["app/dev-nexus.project.json", "app/.git/dev-nexus/config-cache.json"];
  async function projectName() {
    const { stdout, stderr, code } = await box.spawn("automation", "eligible-work", "--json").ended;
    assert.equal(code, 0, stderr);
    return [JSON.parse(stdout).project.name, stderr.includes("unknown key nmae")];
  }
  const markCache = (changes) => {
    const kept = box.readJson(cache);
    kept.checked.config.name = "from the cache";
    box.write(cache, JSON.stringify({ ...kept, ...changes }));
  };

  box.write(config, JSON.stringify({ ...box.readJson(config), nmae: "typo" }));
  assert.deepEqual(await projectName(), ["app", true]);
  markCache();
  assert.deepEqual(await projectName(), ["from the cache", true]);
  markCache({ build: "ANOTHER1" });
  assert.deepEqual(await projectName(), ["app", true]);
  box.write(config, box.read(config).replace('"name":"app"', '"name":"ppa"'));
  assert.deepEqual(await projectName(), ["ppa", true]);
  box.write(cache, '{"build": ');
  assert.deepEqual(await projectName(), ["ppa", true]);
  // A cache that cannot be written is no error.
  Deno.removeSync(box.path(cache));
  Deno.mkdirSync(box.path(cache));
  assert.deepEqual(await projectName(), ["ppa", true]);
});
