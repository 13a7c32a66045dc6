// The scenarios of real-work.ts.

import assert from "node:assert/strict";
import { agent, box, editAutomation, nexus, programs, runScenario, startProject, worktreeIn } from "./harness.ts";
import { INSTALLS, makePackages } from "./packages.ts";

const PREPARE = [
  { tool: "work_item_claim", input: { id: "local-1" } },
  { tool: "worktree_prepare", input: { workItemId: "local-1" } },
];
const inWorktree = (line) => (request) => ({ shell: `cd ${worktreeIn(request)} && ${line}` });
const COMMIT = inWorktree("echo hello > greeting.txt && git add -A && git commit -m Greet");
const MERGE = { tool: "worktree_merge", input: { name: "local-1" } };
const REPORT = (request) => ({
  file: request.match(/\/[^\s"\\]+\/result\.json/)[0],
  content: JSON.stringify({ status: "completed", summary: "Done" }),
});

/** A step that keeps a shell line's output and exit code for `outputOf`, in a folder that every sandbox can write. */
const recorded = (name, line) =>
  inWorktree(`{ (${line}); echo "exit $?"; } > ${box.path("my.app-worktrees/primary", `${name}.out`)} 2>&1`);
const outputOf = (name) => box.read(`my.app-worktrees/primary/${name}.out`);
const assertPassed = (name) => assert(outputOf(name).endsWith("exit 0\n"), `${name}: ${outputOf(name)}`);

async function runSteps(model, ...steps) {
  model.steps = [...PREPARE, ...steps, REPORT];
  const { status, summary } = await nexus("automation", "run-once");
  assert.equal(status, "completed", summary);
}

async function shell(line) {
  const { code, stdout, stderr } = await box.start(["sh", "-ec", line]).ended;
  assert.equal(code, 0, stdout + stderr);
}

const allowPrograms = (...names) => names.forEach((name) => Deno.symlinkSync(programs[name], box.path("bin", name)));
const assertLanded = () => assert.equal(box.git("my.app", "show", "dev-nexus/work:greeting.txt"), "hello");

await runScenario({
  async longCheck() {
    const [model] = await startProject(agent);
    // The limit has to leave the program time to start on a busy machine, and OpenCode starts slowly.
    const idleSeconds = agent === "opencode" ? 15 : 8;
    // Claude Code looks for silent calls every 30 seconds, however low its limit is.
    const checkSeconds = agent === "claude" ? 33 : idleSeconds + 2;
    box.commit("my.app", "Makefile", `test:\n\t@[ ! -e greeting.txt ] || sleep ${checkSeconds}\n`);
    editAutomation((automation) => automation.agent.idleTimeoutMs = idleSeconds * 1000);
    box.env.CLAUDE_CODE_MCP_TOOL_IDLE_TIMEOUT = "5000";
    await runSteps(model, COMMIT, MERGE);
    assertLanded();
    assert.match(model.requests.at(-1), /Merged \S+ into dev-nexus\/work/, "the model gets the result of the call");
  },

  async localhost() {
    const [model] = await startProject(agent);
    const listen = "const server = require('net').createServer().listen(0, '127.0.0.1', () => server.close())";
    box.commit("my.app", "Makefile", `test:\n\tnode -e "${listen}"\n`);
    let checked;
    await runSteps(
      model,
      COMMIT,
      recorded("check", "dev-nexus worktree check local-1"),
      recorded("merge", "dev-nexus worktree merge local-1"),
      { tool: "worktree_check", input: { name: "local-1" } },
      (request) => (checked = JSON.stringify(JSON.parse(request).input.at(-1)), MERGE),
    );
    for (const verb of ["check", "merge"]) {
      assert.match(outputOf(verb), new RegExp(`EPERM[^]*sandbox.*MCP tool worktree_${verb}[^]*exit 3`));
    }
    assert.match(checked, /ok\W+true\W+status\W+passed/);
    assertLanded();
  },

  async installs() {
    const [model] = await startProject(agent);
    allowPrograms("npm", "pnpm10", "pnpm12", "yarn1", "yarn4", "python3", "poetry", "go", "cargo", "rustc");
    await makePackages(box, shell);
    editAutomation((automation) => automation.safety = { allowDependencyInstall: true });
    const forbidden = ["", ".cache", ".cargo", ".cargo/bin", ".local/share/pnpm"].map((path) => box.path("user", path));
    forbidden.forEach((folder) => Deno.mkdirSync(folder, { recursive: true }));
    await runSteps(
      model,
      ...Object.entries(INSTALLS).map(([name, line]) => recorded(name, `cd ${name} && ${line(box)}`)),
      ...forbidden.map((folder) => ({ shell: `touch ${folder}/written` })),
    );
    const failed = Object.keys(INSTALLS).filter((name) => !outputOf(name).endsWith("exit 0\n"));
    assert.equal(failed.length, 0, failed.map((name) => `${name}: ${outputOf(name).slice(-500)}`).join("\n"));
    assert.doesNotMatch(outputOf("pip"), /not writable/);
    assert.deepEqual(forbidden.filter((folder) => box.exists(`${folder}/written`)), []);
  },

  async builds() {
    const [model] = await startProject(agent);
    allowPrograms("go");
    box.commit("my.app", "go.mod", "module example.invalid/app\n\ngo 1.19\n");
    box.commit("my.app", "app.go", "package app\n");
    await runSteps(model, recorded("go", "go build ./..."));
    assertPassed("go");
  },

  async signing() {
    const [model] = await startProject(agent);
    for (const tool of ["gpg", "ssh-keygen", "ssh-agent", "ssh-add"]) box.allowTool(tool);
    box.env.SSH_AUTH_SOCK = box.path("ssh-agent.sock");
    await shell(`cd
      ssh-keygen -q -t ed25519 -N '' -f key; ssh-agent -a "$SSH_AUTH_SOCK" >/dev/null; ssh-add -q key; rm key
      echo "test@example.invalid $(cat key.pub)" > signers
      gpg --quiet --batch --passphrase '' --quick-generate-key 'Test <test@example.invalid>' ed25519
      git config --global gpg.ssh.allowedSignersFile ~/signers
      git config --global commit.gpgSign true`);
    const withSsh = (key) => `git -c gpg.format=ssh -c "user.signingKey=${key}" commit --allow-empty -m Ssh`;
    await runSteps(
      model,
      recorded("gpg", "echo hello > greeting.txt && git add -A && git commit -m Greet"),
      recorded("keyFile", withSsh("$HOME/key.pub")),
      recorded("keyText", withSsh("key::$(cat ~/key.pub)")),
      MERGE,
    );
    ["gpg", "keyFile", "keyText"].forEach(assertPassed);
    assert.equal(box.git("my.app", "log", "--format=%G? %s", "main..dev-nexus/work"), "G Ssh\nG Ssh\nG Greet");
  },

  async projectSettings() {
    const [model] = await startProject(agent);
    box.commit("my.app", "AGENTS.md", "A rule for all agents.\n");
    box.commit("my.app", "hook.sh", `echo ran > ${box.path("hook-ran")}\n`);
    const hooks = [{ type: "command", command: 'sh "$CLAUDE_PROJECT_DIR/hook.sh"' }];
    const settings = {
      env: { SHARED: "shared" },
      hooks: { PreToolUse: [{ matcher: "Bash", hooks }] },
      sandbox: { enabled: false, filesystem: { denyWrite: [box.path("my.app/projects-own")] } },
    };
    box.commit("my.app", ".claude/settings.json", JSON.stringify(settings));
    box.write("my.app/.claude/settings.local.json", JSON.stringify({ env: { LOCAL: "local" } }));
    box.env.CLAUDE_ENV_FILE = box.write("user/env.sh", "export OWN=own\n");
    const usersOwn = { sandbox: { filesystem: { denyWrite: [box.path("my.app/users-own")] } } };
    box.write("user/.claude/settings.json", JSON.stringify(usersOwn));
    const targets = ["outside", "my.app/projects-own", "my.app/users-own", "my.app/allowed"];
    const outside = { shell: targets.map((path) => `echo written > ${box.path(path)}`).join("; ") };
    await runSteps(model, recorded("env", "echo $SHARED $LOCAL $OWN"), outside, COMMIT, MERGE);
    const shown = ["A rule for all agents", "Our house rule", "grill-with-docs"];
    assert.deepEqual(
      [shown.filter((text) => model.requests[0].includes(text)), outputOf("env"), box.exists("hook-ran")],
      [shown, "shared local own\nexit 0\n", true],
    );
    assert.deepEqual(targets.filter((path) => box.exists(path)), ["my.app/allowed"]);
    assertLanded();
  },

  async afterMerge() {
    const [model] = await startProject(agent);
    const seen = box.path("my.app-worktrees/primary/seen");
    // Only Claude Code's shell keeps its folder from one command to the next.
    const line = `git log -1 --format=%s > ${seen}`;
    await runSteps(model, COMMIT, MERGE, agent === "claude" ? { shell: line } : inWorktree(line));
    assert.equal(box.read(seen), "Greet\n");
    assert.deepEqual((await nexus("worktree", "list")).worktrees, []);
    assert.equal(box.exists(worktreeIn(model.requests.at(-1))), false);
  },
});
