import assert from "node:assert/strict";
import { detectTestCommand } from "../../lib/setup/test-command.ts";
import { reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const CONFIG = "app/dev-nexus.project.json";
const STATE = "app/.dev-nexus/automation/target-state.md";

function inRepository(box) {
  box.cwd = box.repository("app");
  box.git("app", "branch", "-m", "trunk");
  box.commit("app", "src/Makefile");
  box.commit("app", "Makefile", "test:\n\ttrue\n");
}

test("init writes the safe defaults, prints them, and leaves only the config to commit, even after a run", async (box) => {
  inRepository(box);
  const { stdout } = await box.run("init", { cwd: box.path("app/src") });
  for (
    const choice of [
      "trunk",
      "dev-nexus/work",
      "make test",
      "2 h",
      "15 min",
      "25 runs a day",
      box.path("app-worktrees"),
    ]
  ) {
    assert(stdout.includes(choice), choice);
  }
  const { automation } = box.readJson(CONFIG);
  assert.deepEqual([automation.mode, automation.selector.statuses, automation.publication.strategy], ["agent_launch", [
    "ready",
  ], "local_only"]);
  assert.deepEqual([automation.verification.enforce, automation.budget], [true, { maxRuns: 25, windowMs: 86_400_000 }]);
  assert(!box.read(CONFIG).includes(box.dir), "no path of this machine");

  await box.ok("automation", "enqueue", "--title", "First");
  const { runCount } = await box.ok(
    "run",
    "--command",
    `dev-nexus work-item update local-1 --status done; ${reports()}`,
  );
  assert.deepEqual([runCount, box.git("app", "status", "--porcelain")], [1, "?? dev-nexus.project.json"]);
  assert.equal((await box.ok("project", "list")).projects[0].id, "app");
});

test("a second init keeps the config and the target state, and restores only what is missing", async (box) => {
  inRepository(box);
  await box.ok("init");
  const config = box.write(CONFIG, `// ours\n${box.read(CONFIG)}`) && box.read(CONFIG);
  const excludes = box.read("app/.git/info/exclude");
  box.write(STATE, "My notes");
  Deno.removeSync(box.path("app/.dev-nexus/README.md"));
  const { configCreated, scaffold } = await box.ok("init");
  assert.deepEqual([configCreated, scaffold.created], [false, [box.path("app/.dev-nexus/README.md")]]);
  assert.deepEqual([box.read(CONFIG), box.read(STATE), box.read("app/.git/info/exclude")], [
    config,
    "My notes",
    excludes,
  ]);
});

test("the support folder's README follows the config, until someone makes it theirs", async (box) => {
  box.project();
  const readme = async () => (await box.ok("init"), box.read("suite/.dev-nexus/README.md"));
  assert.match(await readme(), /Source of addon \| `\.\.\/sources\/addon`.*\n.*`worktrees\/addon`/);
  box.configure({ automation: { target: { statePath: "NOTES.md" } }, mcp: { agentTargets: [{ agent: "claude" }] } });
  assert.match(await readme(), /Target state \| `NOTES\.md`[^]*MCP projection \| `\.mcp\.json`/);
  box.write("suite/.dev-nexus/README.md", "Mine");
  assert.equal(await readme(), "Mine");
});

test("init in a teammate's clone leaves it clean and working", async (box) => {
  inRepository(box);
  await box.ok("init");
  box.git("app", "add", ".");
  box.git("app", "commit", "-qm", "Add the config");
  box.git(".", "clone", "-q", "app", "theirs/clone");
  box.cwd = box.path("theirs/clone");
  await box.ok("init");
  assert.deepEqual([box.git(box.cwd, "status", "--porcelain"), box.exists("theirs/clone/.dev-nexus/README.md")], [
    "",
    true,
  ]);
  assert.equal((await box.ok("status")).status, "idle");
});

test("init works before the first commit, and says what to do outside a repository", async (box) => {
  assert.match(await box.refused("not_a_repository", "init"), /git init/);
  assert.match(await box.refused("usage", "init", "--agent", "claude", "codex"), /--agent codex/);
  box.git(".", "init", "-q", "empty");
  assert.equal((await box.ok("init", "empty")).choices.defaultBranch, "main");
  const { projectRoot } = await box.ok("project", "create", "new");
  assert.match((await box.run("init", projectRoot, "--agent", "codex")).stdout, /skills \(\d+ entries\)/);
  for (const folder of ["empty", projectRoot]) {
    assert.match((await box.ok("automation", "status", folder)).summary, /Make a first commit/);
  }
});

test("the test command is told from a repository's files", (box) => {
  const scripts = (test) => JSON.stringify({ scripts: { build: "echo ${X} }", test }, jest: { test: "no" } });
  const cases = [
    [{ "package.json": scripts("vitest") }, "npm test"],
    [{ "package.json": scripts("vitest"), "pnpm-lock.yaml": "" }, "pnpm test"],
    [{ "package.json": scripts('echo "Error: no test specified" && exit 1') }, null],
    [{ "package.json": scripts(undefined), "Cargo.toml": "" }, "cargo test"],
    [{ "deno.jsonc": '{"tasks": {"test": "deno test"}}' }, "deno task test"],
    [{ "go.mod": "" }, "go test ./..."],
    [{ "pyproject.toml": "[tool.pytest]", "uv.lock": "" }, "uv run pytest"],
    [{ "Makefile": "build:\n" }, null],
  ];
  for (const [index, [files, expected]] of cases.entries()) {
    for (const [name, text] of Object.entries(files)) box.write(`r${index}/${name}`, text);
    assert.equal(detectTestCommand(box.path(`r${index}`)), expected, JSON.stringify(files));
  }
});

test("init says when there is no commit for agents to start from", async (box) => {
  box.git(".", "init", "--quiet", "empty");
  assert.match((await box.run("init", "empty")).stderr, /no commit yet/);
  assert.doesNotMatch((await box.run("init", box.repository("full"))).stderr, /no commit yet/);
});

test("a project that has moved says so, and init lists it in its new place", async (box) => {
  await box.ok("init", box.repository("app"));
  Deno.renameSync(box.path("app"), box.path("moved"));
  assert.match(await box.refused("project_moved", "status", "app"), /registered at .* run dev-nexus init/);
  assert.equal((await box.run("init", "moved")).stderr, "");
  assert.deepEqual((await box.ok("project", "list")).projects.map(({ projectRoot }) => projectRoot), [
    box.path("moved"),
  ]);
});
