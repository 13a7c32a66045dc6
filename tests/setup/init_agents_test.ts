import assert from "node:assert/strict";
import { suggestTracker } from "../../lib/setup/init/tracker-suggestion.ts";
import { standIn } from "../agents/stand-ins.ts";
import { reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const CONFIG = "app/dev-nexus.project.json";
const preset = (id) => ({ id, executor: id, command: id });

test("after init --agent, an item and run are all it takes", async (box) => {
  box.cwd = box.repository("app");
  standIn(box, "claude");
  standIn(box, "codex", "dev-nexus work-item update local-1 --status done", reports());
  const { stdout, stderr } = await box.run("init", "--agent", "Codex", "--agent", "opencode", "--agent", "codex");
  assert.match(stdout, /Agent +codex; at a usage limit, opencode\n[^]*dev-nexus run\n/);
  assert.match(stderr, /opencode is not on PATH.*npm install -g opencode-ai/);
  const { automation: { agent }, skills } = box.readJson(CONFIG);
  assert.deepEqual(agent.profiles, [preset("codex"), preset("opencode")]);
  assert.deepEqual(skills.agentTargets, [{ agent: "codex" }, { agent: "opencode" }]);

  await box.ok("automation", "enqueue", "--title", "First");
  const { stoppedReason, runs } = await box.ok("run");
  assert.deepEqual([stoppedReason, runs.map(({ run }) => run.profileId)], ["no_work", ["codex"]]);
  assert.equal(box.git("app", "status", "--porcelain"), "?? dev-nexus.project.json");
});

test("init takes the agents on PATH without starting them, and says when there is none", async (box) => {
  assert.match((await box.run("init", box.repository("bare"))).stdout, /none of .* is on PATH/);
  for (const name of ["opencode", "claude"]) standIn(box, name);
  assert.deepEqual((await box.ok("init", box.repository("app"))).choices.profileIds, ["claude", "opencode"]);
  assert.deepEqual([...Deno.readDirSync(box.path("seen"))], []);
  assert.deepEqual((await box.ok("init", "bare")).choices.profileIds, []);
  assert.match(await box.refused("usage", "init", "app", "--agent", "cursor"), /claude, codex, opencode/);
});

test("init --agent adds to an existing config once, and keeps all that is the user's", async (box) => {
  box.cwd = box.repository("app");
  const own = { id: "claude", executor: "wrapper", command: "sh", args: ["go.sh"] };
  const automation = { mode: "agent_launch", agent: { coordinatorProfileId: "claude", profiles: [own] } };
  box.write(CONFIG, `// ours\n${JSON.stringify({ version: 1, id: "app", name: "App", automation }, null, 2)}`);
  assert.deepEqual((await box.ok("init", "--agent", "claude")).choices.profileIds, ["claude", "claude-preset"]);
  const text = box.read(CONFIG);
  assert(text.startsWith("// ours\n"));
  assert.deepEqual(JSON.parse(text.slice(8)).automation.agent.profiles[0], own);
  assert.equal((await box.ok("init", "--agent", "claude")).configUpdated, false);
  assert.equal(box.read(CONFIG), text);

  box.write(CONFIG, JSON.stringify({ version: 1, id: "app", name: "App" }));
  const { choices, configUpdated } = await box.ok("init", "--agent", "codex");
  assert(configUpdated);
  assert.deepEqual([choices.profileIds, choices.strategy, choices.maxRuns], [["codex"], "local_only", 25]);
  box.write(CONFIG, JSON.stringify({ version: 1, id: "app", name: "App", automation: { agent: { command: "x" } } }));
  assert.match((await box.run("init", "--agent", "codex")).stderr, /remove automation\.agent\.command/);
});

test("init adds the plugin of each language, and a worktree gets copies of the dependencies", async (box) => {
  box.cwd = box.repository("app");
  const folders = ["node_modules", ".venv", "target", "vendor"];
  for (const file of ["package.json", "pyproject.toml", "Cargo.toml", "go.mod"]) box.commit("app", file, "");
  for (const folder of folders) box.write(`app/${folder}/library`, "original");
  assert.deepEqual((await box.ok("init")).choices.pluginIds, ["javascript", "python", "rust", "go"]);
  assert.equal((await box.ok("automation", "agent-profiles")).pluginCapabilities.length, 4);

  const { worktree: { worktreePath }, setup } = await box.ok("worktree", "prepare", "--topic", "try");
  for (const folder of folders) {
    assert.equal(box.read(`${worktreePath}/${folder}/library`), "original");
    box.write(`${worktreePath}/${folder}/library`, "changed");
    assert.equal(box.read(`app/${folder}/library`), "original");
  }
  assert.match(box.read(setup.context.briefingPath), /\.venv\/bin\/python -m/);

  box.commit(box.repository("other"), "go.mod");
  assert.deepEqual((await box.ok("init", "../other")).choices.pluginIds, ["go"]);
});

test("init prints a command that does switch to the remote's issues", async (box) => {
  box.cwd = box.repository("app");
  box.git("app", "remote", "add", "origin", "https://me:made-up-secret@github.com/acme/api.git");
  const { stdout } = await box.run("init");
  assert(!stdout.includes("made-up-secret"));
  assert.equal(box.readJson(CONFIG).components[0].workTracking.provider, "local");
  const { workTracking } = await box.ok(...stdout.match(/dev-nexus (project tracker configure .*)/)[1].split(" "));
  assert.deepEqual([workTracking.provider, workTracking.repository.owner, workTracking.repository.name], [
    "github",
    "acme",
    "api",
  ]);
  assert.equal((await box.ok("init")).trackerSuggestion, null);
});

test("remotes are recognised in every spelling, and only on those services", (box) => {
  const api = "--repository-owner acme --repository-name api";
  const host = box.host({ env: { GITLAB_HOST: "https://code.example.com:8443" } });
  for (
    const [url, flags] of [
      ["git@github.com:acme/api.git", `github ${api}`],
      ["ssh://git@ssh.github.com:443/acme/api", `github ${api}`],
      ["github.com-work:acme/api.git", `github ${api}`],
      ["https://GitHub.example.com/acme/api/", `github --host github.example.com ${api}`],
      ["git@gitlab.com:acme/team/api.git", "gitlab --repository-id acme/team/api"],
      ["ssh://git@gitlab.example.com:2222/a/b.git", "gitlab --host gitlab.example.com --repository-id a/b"],
      ["https://code.example.com:8443/a/b.git", "gitlab --host code.example.com:8443 --repository-id a/b"],
      ["git@gitlab.com:a/$(reboot).git", "gitlab --repository-id 'a/$(reboot)'"],
      ["https://example.com/github.com/api.git"],
      ["https://github.com/acme"],
      ["/srv/github.com/acme/api"],
      ["C:\\repos\\api"],
      [null],
    ]
  ) assert.equal(suggestTracker(host, url)?.command.split("--provider ")[1], flags, url);
});
