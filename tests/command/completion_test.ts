import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";

test("commands, flags and their values are completed", async (box) => {
  const expected = {
    "de": ["demo"],
    "project tracker ": ["configure", "link"],
    "work-item create --title x --des": ["--description", "--description-file"],
    "work-item update local-1 --status w": ["wont_do"],
    "work-item create --title ": [],
    "completions p": ["powershell"],
    "nothing ": [],
    "--v": ["--version"],
    "help work-item cr": ["create"],
    "work-item list --status=re": ["--status=ready"],
    "setup plan . j": ["join-existing-project"],
    "setup plan join-existing-project ": [],
    "setup record github-meta-project con": ["configure-auth-profile", "connect-meta-repository"],
  };
  for (const [line, candidates] of Object.entries(expected)) {
    assert.deepEqual((await box.ok("complete", `--line=dev-nexus ${line}`)).candidates, candidates, line);
  }
});

test("bash completes through the printed script, and runs nothing of the line", async (box) => {
  box.allowTool("bash");
  box.install();
  const script = `${
    (await box.run("completions", "bash")).stdout
  }COMP_LINE=$1 COMP_POINT=\${#1}; _dev_nexus; echo "\${COMPREPLY[*]}"`;
  const { stdout } = await box.start(["bash", "-c", script, "bash", "dev-nexus work-item get $(touch run) --comp"])
    .ended;
  assert.deepEqual([stdout, box.exists("run")], ["--component\n", false]);
  // Bash replaces only what follows the equals sign.
  const joined = await box.start(["bash", "-c", script, "bash", "dev-nexus work-item list --status=re"]).ended;
  assert.equal(joined.stdout, "ready\n");
});
