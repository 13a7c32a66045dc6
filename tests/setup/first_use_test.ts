import assert from "node:assert/strict";
import { reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const CONFIG = "app/dev-nexus.project.json";
const STATE = "app/.dev-nexus/automation/target-state.md";

function inRepository(box) {
  box.allowTool("make");
  box.cwd = box.repository("app");
  box.git("app", "branch", "-m", "trunk");
  box.commit("app", "src/Makefile");
  box.commit("app", "Makefile", "test:\n\tcat README.md\n");
}

test("init writes the safe defaults, prints them, and leaves only the config to commit, even after a run", async (box) => {
  inRepository(box);
  const { stdout } = await box.run("init", { cwd: box.path("app/src") });
  for (
    const choice of [
      "trunk",
      "dev-nexus/work",
      "make test",
      "30 min",
      "init --allow-install",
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
  assert.deepEqual([automation.verification.baseline, automation.verification.timeoutMs], [true, 1_800_000]);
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

test("init --allow-install sets the key in a new or an existing config, and for profiles with their own safety", async (box) => {
  const { stdout } = await box.run("init", box.repository("new"), "--allow-install");
  assert.match(stdout, /Installs +allowed/);
  assert.deepEqual(box.readJson("new/dev-nexus.project.json").automation.safety, { allowDependencyInstall: true });

  box.cwd = box.repository("app");
  const profiles = [{ id: "plain", executor: "codex" }, {
    id: "own",
    executor: "codex",
    safety: { profile: "isolated" },
  }];
  box.write(CONFIG, JSON.stringify({ version: 1, id: "app", name: "App", automation: { agent: { profiles } } }));
  assert.equal((await box.ok("init")).choices.allowDependencyInstall, false);
  const { configUpdated, choices } = await box.ok("init", "--allow-install");
  assert.deepEqual([configUpdated, choices.allowDependencyInstall], [true, true]);
  const effective = (await box.ok("automation", "agent-profiles")).profiles.map(({ safety }) => safety);
  assert.deepEqual(effective.map((safety) => [safety.profile, safety.allowDependencyInstall]), [["local", true], [
    "isolated",
    true,
  ]]);
  assert.equal((await box.ok("init", "--allow-install")).configUpdated, false);
  assert.equal((await box.ok("init")).choices.allowDependencyInstall, true);
});

test("init says why it found no test command, and a later init adds it but never replaces one", async (box) => {
  box.cwd = box.repository("app");
  box.commit("app", "Makefile", "test:\n\tcat README.md\n");
  assert.match(
    (await box.run("init")).stdout,
    /make is not on PATH[^]*work lands unchecked\. Run dev-nexus init again/,
  );
  box.allowTool("make");
  const { configUpdated, choices } = await box.ok("init");
  assert.deepEqual([configUpdated, choices.testCommands], [true, ["make test"]]);
  box.commit("app", "Makefile", "check:\n\tcat README.md\n");
  assert.deepEqual((await box.ok("init")).choices.testCommands, ["make test"]);
});

test("a second init that finds test commands also adds the plugins that they need", async (box) => {
  box.cwd = box.repository("app");
  await box.ok("init");
  box.write("bin/make", "#!/bin/sh\n", 0o755);
  box.commit("app", "Makefile", "test:\n\tsh test.sh\n");
  box.commit("app", "web/package.json", "{}");
  assert.deepEqual((await box.ok("init")).choices.pluginIds, ["javascript"]);

  const config = box.readJson("app/dev-nexus.project.json");
  config.automation.verification.focusedCommands = [];
  box.write("app/dev-nexus.project.json", JSON.stringify(config));
  box.commit("app", "api/go.mod", "module api\n");
  assert.deepEqual((await box.ok("init")).choices.pluginIds, ["javascript", "go"]);
});
