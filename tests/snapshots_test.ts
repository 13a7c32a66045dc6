// Walks through the main commands, and compares what a person sees of each with a file in snapshots/.
// After a change that is meant, run `deno task snapshots` and read the diff.

import assert from "node:assert/strict";
import { join } from "node:path";
import { shellLine } from "../lib/system/processes/shell.ts";
import { REPOSITORY, sqliteTest } from "./support/sandbox.ts";
import { withoutVarying } from "./support/varying.ts";

const FOLDER = join(REPOSITORY, "tests", "snapshots");

const AGENT = `set -e
dev-nexus work-item claim local-1 >/dev/null
dev-nexus worktree prepare --work-item local-1 --worktree-name tabs >/dev/null
cd "$(dev-nexus worktree path tabs)"
echo tabs > tabs.txt
git add tabs.txt
git commit --quiet --message "Accept tabs"
commit=$(git rev-parse HEAD)
dev-nexus worktree merge tabs >/dev/null
echo '{"status": "completed", "summary": "Accepted tabs", "commitIds": ["'$commit'"]}' > "$DEV_NEXUS_AGENT_RESULT_FILE"
`;

sqliteTest("the main commands show what their snapshots hold (to update them: deno task snapshots)", async (box) => {
  const shown = {};
  async function record(name, ...args) {
    const { code, stdout, stderr } = await box.run(...args);
    const text = `$ dev-nexus ${
      shellLine(args, "linux")
    }\n--- exit status: ${code}\n--- stdout\n${stdout}--- stderr\n${stderr}`;
    shown[`${name}.txt`] = withoutVarying(
      text.replaceAll(box.dir, "<sandbox>").replaceAll(REPOSITORY, "<repository>").replaceAll(
        Deno.execPath(),
        "<deno>",
      ),
    );
  }

  box.install();
  box.write("bin/claude", `#!/bin/sh\ncase $1 in --version|auth) exit;; esac\n${AGENT}`, 0o755);
  box.write("bin/npm", "#!/bin/sh\necho 1 test passed\n", 0o755);
  for (const name of ["bwrap", "socat"]) box.write(`bin/${name}`, "#!/bin/sh\n", 0o755);
  box.cwd = box.repository("app");
  box.commit("app", "package.json", '{"scripts": {"test": "sh test.sh"}}\n');
  box.commit("app", "test.sh", "echo 1 test passed\n");

  await record("help", "--help");
  await record("help-of-a-command", "work-item", "create", "--help");
  await record("init", "init", "--agent", "claude");
  box.commit("app", "dev-nexus.project.json", box.read("app/dev-nexus.project.json"));
  await record("enqueue", "automation", "enqueue", "--title", "Accept tabs in the parser", "--label", "bug");
  await box.item("Document the grammar", "--description", "List every token.", "--blocked-by", "local-1");
  await box.ok("work-item", "comment", "local-2", "--body", "Tabs come first.");
  await record("work-item-list", "work-item", "list");
  await record("work-item-get", "work-item", "get", "local-2");
  await record("eligible-work", "automation", "eligible-work", "--explain");
  await record("status-before-a-run", "status");
  await record("run", "run");
  await record("status-after-a-run", "status");
  await record("target-report", "automation", "target-report");
  await record("worktree-prepare", "worktree", "prepare", "--work-item", "local-2", "--worktree-name", "grammar");
  box.commit((await box.run("worktree", "path", "grammar")).stdout.trim(), "grammar.md");
  await record("worktree-list", "worktree", "list");
  await record("worktree-check", "worktree", "check", "grammar");
  await record("worktree-merge", "worktree", "merge", "grammar");
  await record("doctor", "doctor");
  await record("error", "work-item", "get", "local-9");
  await record("usage-error", "work-item", "create", "--titel", "Typo");

  const savedNames = () => [...Deno.readDirSync(FOLDER)].map(({ name }) => name);
  if (Deno.args.includes("--update")) {
    for (const name of savedNames()) Deno.removeSync(join(FOLDER, name));
    for (const [name, text] of Object.entries(shown)) Deno.writeTextFileSync(join(FOLDER, name), text);
  }
  assert.deepEqual(savedNames().sort(), Object.keys(shown).sort());
  for (const [name, text] of Object.entries(shown)) {
    assert.deepEqual([name, ...text.split("\n")], [name, ...Deno.readTextFileSync(join(FOLDER, name)).split("\n")]);
  }
});
