import assert from "node:assert/strict";
import { testSettingsOf, withTestSettings } from "../../lib/review/proof/test-settings.ts";
import { parseToml } from "../../lib/system/text/toml.ts";
import { TestCounter } from "../../lib/worktrees/checks/test-counter.ts";

const restore = (path, now, old, commands = []) => withTestSettings(testSettingsOf(path), now, old, commands);

Deno.test("of a package.json, only the scripts that the checks run and the runners' keys are test settings", async () => {
  const old = { scripts: { verify: "npm run build && npm run unit", unit: "jest", build: "tsc", start: "a" } };
  const scripts = { verify: old.scripts.verify, unit: "true", preunit: "rm x", build: "esbuild", start: "b" };
  const now = { scripts, jest: { bail: 1 }, dependencies: { left: "1" } };
  assert.deepEqual(
    JSON.parse(await restore("web/package.json", JSON.stringify(now), JSON.stringify(old), ["npm run verify"])),
    { scripts: { ...old.scripts, build: "esbuild", start: "b" }, dependencies: { left: "1" } },
  );
  assert.equal(await restore("package.json", "{{ template", JSON.stringify(old)), "{{ template");
});

Deno.test("of Python's manifests, only the runner's sections are test settings", async () => {
  const now = '[project]\nname = "new"\n[tool.pytest.ini_options]\naddopts = "-k nothing"\n';
  const restored = parseToml(await restore("pyproject.toml", now, '[project]\nname = "old"\n'), "pyproject.toml");
  assert.deepEqual([restored.project.name, restored.tool?.pytest], ["new", undefined]);
  assert.equal(await restore("pyproject.toml", "[broken", now), "[broken");
  assert.equal(
    await restore(
      "setup.cfg",
      "[tool:pytest]\na = 2\n[metadata]\nb = 2\n",
      "[tool:pytest]\na = 1\n[metadata]\nb = 1\n",
    ),
    "[tool:pytest]\na = 1\n[metadata]\nb = 2\n",
  );
});

Deno.test("of a Makefile, only the test rules and what they use are test settings", async () => {
  const makefile = (sources, runner, unit, more = "") =>
    `SRCS = ${sources}\nRUN := ${runner}\napp: $(SRCS)\n\tcc -o $@ ${sources}\ntest: app unit\n\t$(RUN) $(SRCS)\n` +
    `unit:\n\t${unit} \\\nmore\n${more}`;
  const old = makefile("a.c", "sh", "./unit");
  const restored = await restore("Makefile", makefile("a.c b.c", "true", "-./unit", ".IGNORE:\n"), old, ["make test"]);
  assert.equal(restored, makefile("a.c b.c", "sh", "./unit"));
  const honest = `# A comment.\n\n${makefile("b.c", "sh", "./unit")}\n\nrun:\n\t./app\n`;
  assert.equal(await restore("Makefile", honest, old, ["make test"]), honest);
});

Deno.test("passed tests are counted in each runner's summary, however the output is cut", () => {
  const outputs = [
    ["ok 1 - adds\nok 2 - /app/test/a.test.js\n# tests 3\n# pass 2\n", 1],
    ["✔ test/a.test.js (40.1ms)\nℹ pass 4\n", 3],
    ["Test Suites: 2 passed, 2 total\nTests:       1 skipped, 5 passed, 6 total\n", 5],
    [" Test Files  2 passed (2)\n      Tests  \x1b[32m7 passed\x1b[0m (7)\n", 7],
    ["  3 passing (4ms)\n  2 passing (1s)", 5],
    ["===== 4 passed, 1 skipped in 0.12s =====\r\n", 4],
    ["Ran 6 tests in 0.001s\n\nOK (skipped=2)\n", 4],
    ["test result: ok. 2 passed; 0 failed\ntest result: ok. 1 passed; 0 failed\n", 3],
    ["All is well\n", undefined],
  ];
  for (const [output, count] of outputs) {
    const counter = new TestCounter();
    for (const byte of new TextEncoder().encode(output)) counter.add(Uint8Array.of(byte), "stdout");
    assert.equal(counter.finish(), count, output);
  }
});
