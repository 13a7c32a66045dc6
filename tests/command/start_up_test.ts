import assert from "node:assert/strict";
import * as path from "node:path";
import { parseArgs } from "node:util";
import $ from "dax";
import fc from "fast-check";
import { BUNDLE_FLAGS } from "../../lib/system/host.ts";
import { loadedAtStart, QUICK_COMMANDS, REPORT_COMMANDS } from "../../scripts/chunks.ts";
import * as light from "../../scripts/light-builtins.ts";
import { BUNDLE, test } from "../support/sandbox.ts";

Deno.test("the quick commands share one chunk, without the config's schemas or a slow built-in module", () => {
  const folder = $.path(BUNDLE).parentOrThrow();
  const { builtIn, files } = Object.groupBy(
    loadedAtStart(folder, "./dev-nexus.js", QUICK_COMMANDS),
    (name) => name.startsWith("node:") ? "builtIn" : "files",
  );
  assert.deepEqual(builtIn.sort(), ["node:sqlite"]);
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

Deno.test("the bundle's paths and arguments are read as the built-in modules read them", () => {
  const pieces = ["/", "//", ".", "..", "../", "./", "a", "b.js", ".x", "\\", " ", "C:", "é"];
  const somePath = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((each) => each.join(""));
  fc.assert(
    fc.property(somePath, somePath, (a, b) => {
      for (const name of ["basename", "dirname", "extname", "isAbsolute", "normalize"]) {
        assert.equal(light[name](a), path[name](a), name);
      }
      for (const name of ["basename", "join", "relative", "resolve"]) {
        assert.equal(light[name](a, b), path[name](a, b), name);
      }
    }),
    { seed: 1, numRuns: 3000 },
  );
  assert.equal(light.win32.join("a", "b"), "a\\b");
  const words = [
    "--title",
    "--title=a=b",
    "--json",
    "--no-x",
    "--",
    "-",
    "-h",
    "-hx",
    "-1",
    "--=",
    "--__proto__",
    "",
    "a",
  ];
  const options = { title: { type: "string" }, help: { type: "boolean", short: "h" } };
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words)), (args) => {
      const [ours, builtIn] = [light.parseArgs, parseArgs].map((parse) =>
        parse({ args, options, strict: false, tokens: true })
      );
      assert.deepEqual([ours.tokens, ours.positionals], [builtIn.tokens, builtIn.positionals]);
    }),
    { seed: 1, numRuns: 500 },
  );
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
