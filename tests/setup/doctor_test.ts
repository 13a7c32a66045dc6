import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";

/** The findings that did not pass, each of which must come with its fix. */
async function faults(box, hostOverrides = {}) {
  const { checks, exitCode, status } = await box.json("doctor", hostOverrides);
  assert.equal(exitCode, status === "blocked" ? 3 : 0);
  const found = checks.filter(({ status }) => status !== "passed");
  return Object.fromEntries(
    found.map(({ id, status, summary, nextAction }) => [id, `${status}: ${summary} FIX ${nextAction}`]),
  );
}

test("a sound project passes, with a real handshake", async (box) => {
  box.project(launching(reports(), { agent: { maxAttemptsPerItem: 2 } }));
  await box.item("Work");
  const { status, checks } = await box.ok("doctor");
  assert.equal(status, "passed");
  assert.match(checks.find(({ id }) => id === "mcp-server").summary, /answers, with \d\d tools/);
});

test("each fault is found, with its fix, and none hides another", async (box) => {
  box.project();
  const { worktree } = await box.ok("worktree", "prepare", "--topic", "lost");
  Deno.removeSync(worktree.worktreePath, { recursive: true });
  box.configure({
    components: [
      component("core"),
      component("addon", { workTracking: { provider: "vibe-kanban" } }),
      component("gone"),
    ],
    ...launching(null, {
      agent: { timeout: 1, coordinatorProfileId: "c", profiles: [{ id: "c", executor: "claude", command: "claude" }] },
    }),
  });
  box.write("suite/.dev-nexus/automation/run.lock", "{");
  const found = await faults(box, { selfCommand: () => ["sh", "-c", "echo broken >&2"] });
  const expected = {
    "project-config": /^warning.*timeoutMs.* FIX Correct/,
    "component-gone-source-root": /^blocked.*missing.* FIX Put/,
    "workTracking:addon": /^blocked.* FIX .*tracker configure/,
    "agentProfile:c": /^blocked.*claude.* FIX .*[Ii]nstall/,
    "run-lock": /^blocked.* FIX .*delete/,
    "worktrees": /^warning.*lost FIX .*prune/,
    "settings": /^warning.*maxAttemptsPerItem.* FIX Under automation.agent/,
    "mcp-server": /^blocked.*broken FIX Run/,
  };
  assert.deepEqual(Object.keys(found), Object.keys(expected));
  for (const [id, pattern] of Object.entries(expected)) assert.match(found[id], pattern);
});

test("an old Git and a damaged store are findings too", async (box) => {
  box.project(launching(reports()));
  await box.item("Work");
  box.write("suite/.git/dev-nexus/state.db", "not a database ".repeat(100));
  Deno.removeSync(box.path("bin/git"));
  box.write("bin/git", "#!/bin/sh\necho git version 2.30.2\n", 0o755);
  const { git, store } = await faults(box);
  assert.match(git, /^blocked: Git is 2\.30\.2.*2\.39/);
  assert.match(store, /^blocked.*damaged.* FIX .*backup/);
});

test("an agent's script that cannot start, and a component that can have no worktree, are findings", async (box) => {
  box.project(launching("./agent.sh --fast"));
  box.write("suite/agent.sh", "#!/bin/sh\n", 0o644);
  box.git("sources/core", "branch", "--move", "trunk");
  Deno.removeSync(box.path("sources/addon/.git"), { recursive: true });
  const found = await faults(box);
  assert.match(found.agent, /^warning.*starts \.\/agent\.sh.* FIX .*executable/);
  assert.match(found["target-branch:core"], /^blocked.*no branch main.* FIX .*defaultBranch/);
  assert.match(found["target-branch:addon"], /^blocked.*not a Git repository.* FIX .*git init/);
});

test("items do not seem lost when their component gets another id", async (box) => {
  box.project(launching(reports()));
  await box.item("Work");
  await box.item("Other", "--component", "addon");
  const exported = box.write("items.json", (await box.run("work-item", "export")).stdout);
  box.configure({ components: [component("app", { sourceRoot: "sourcesRoot:core" }), component("addon")] });
  assert.match((await box.run("work-item", "list")).stderr, /holds work items of core, which .* work-item export/);
  assert.match((await faults(box)).store, /^warning.* of core, .* FIX .*export/);
  await box.ok("work-item", "import", exported);
  assert.equal((await faults(box)).store, undefined);
});

test("a profile that would start an agent program without a prompt is a finding", async (box) => {
  box.write("bin/claude", "#!/bin/sh\nexit 1\n", 0o755);
  const profiles = [{ id: "c", executor: "claude", command: "claude", args: ["--model", "opus"] }];
  box.project(launching(null, { agent: { coordinatorProfileId: "c", profiles } }));
  assert.match((await faults(box))["agentPreset:c"], /^warning.*replace the whole preset.* FIX Remove/);
});

test("a brake, a broken home and the agents' MCP files are looked at, and each cause is told once", async (box) => {
  const mcp = { agentTargets: [{ agent: "claude" }, { agent: "opencode" }] };
  box.project({ mcp, automation: { selector: { status: ["ready"] }, agent: { maxAttemptsPerItem: 2 } } });
  await box.ok("automation", "pause");
  box.write("suite/.mcp.json", JSON.stringify({ mcpServers: { dev_nexus: { command: "sh", args: ["/moved.js"] } } }));
  box.write("suite/opencode.json", "{");
  box.write("user/.dev-nexus/dev-nexus.home.json", "{");
  const found = await faults(box, { selfCommand: () => ["sh", "-c", `echo '{"id": 2, "result": {"tools": []}}'`] });
  const expected = {
    "home": /^blocked.*home\.json, line 1/,
    "config": /^blocked.*selector\.status/,
    "agent": /^warning.*run_once.* FIX .*executor\.command/,
    "brake": /^warning: Paused.* FIX .*resume/,
    "agent-mcp-config-opencode": /^blocked.*opencode\.json, line 1/,
    "agent-mcp-command-claude": /^warning.*moved\.js, which is not found.* FIX .*mcp refresh/,
  };
  assert.deepEqual(Object.keys(found), Object.keys(expected));
  for (const [id, pattern] of Object.entries(expected)) assert.match(found[id], pattern);
});
