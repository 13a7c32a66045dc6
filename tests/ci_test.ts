// Runs a copy of .ci/run in which every program that it starts is a stand-in, to see which steps it chooses.

import assert from "node:assert/strict";
import { join } from "node:path";
import { REPOSITORY, sqliteTest as test } from "./support/sandbox.ts";

async function runCi(box, { canCompile = true, failing = "no such step" } = {}) {
  for (const tool of ["bash", "dirname", "mktemp", "tail", "tee", "timeout"]) box.allowTool(tool);
  const standIn = `#!/bin/sh
case "$*" in
  *../shared/*) for word; do case $word in ../shared/*) test -e "$word" || exit 2;; esac; done;;
  compile*) ${canCompile}; exit;;
  *"${failing}") exit 1;;
  *"task test") echo "contracts: $DEV_NEXUS_CONTRACTS";;
esac`;
  for (const name of ["deno", "npm", "npx", "dpkg", "python3", "go", "cargo"]) box.write(`bin/${name}`, standIn, 0o755);
  box.write("clone/.ci/installs", "");
  const script = box.write("clone/.ci/run", Deno.readTextFileSync(join(REPOSITORY, ".ci/run")));
  return await box.start(["bash", script]).ended;
}

test("a plain clone passes, and names what it skipped above the totals", async (box) => {
  const { code, stdout } = await runCi(box, { canCompile: false });
  assert.equal(code, 0, stdout);
  assert.match(
    stdout,
    /\nSKIPPED: .*contracts.*\nSKIPPED: .*conformance.*\nSKIPPED: .*compiled.*\n\d+ passed, 0 failed\n$/,
  );
  assert.match(stdout, /^contracts: $/m);
  assert.match(stdout, /^== deno task smoke .* dist\/dev-nexus\.js$/m);
});

test("a plain clone compiles if Deno can get its runtime, and a failure to compile is no skip", async (box) => {
  const { code, stdout } = await runCi(box, { failing: "task compile" });
  assert.equal(code, 1);
  assert.match(stdout, /^== deno task compile$[^]* passed, 1 failed\n$/m);
});

test("with ../shared, nothing is skipped", async (box) => {
  box.write("shared/trackers/github.openapi.json", "");
  box.write("shared/spec/conformance.py", "");
  box.write("shared/with-offline-runtime", '#!/bin/sh\nexec "$@"\n', 0o755);
  const { code, stdout } = await runCi(box, { canCompile: false });
  assert.equal(code, 0, stdout);
  assert.doesNotMatch(stdout, /SKIPPED/);
  assert.match(
    stdout,
    /contracts: .*shared\/trackers\n[^]*conformance\.py\n[^]*with-offline-runtime deno task compile/,
  );
});
