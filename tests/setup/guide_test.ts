import assert from "node:assert/strict";
import { isForeignPath, pastableLine } from "../../lib/system/processes/target-shell.ts";
import { stripControls } from "../../lib/system/text/text.ts";
import { connect } from "../mcp/client.ts";
import { component, test } from "../support/sandbox.ts";

const JOIN = "join-existing-project";
const HOSTING = {
  provider: "github",
  namespace: "acme",
  remotes: [{ name: "origin", role: "human" }, {
    name: "bot",
    role: "automation",
    sshHost: "github-bot",
    authProfile: "bot",
  }],
};

async function commands(box, flow, platform, stepId) {
  return (await box.ok("setup", "plan", flow, "--platform", platform)).plan.steps.find(({ id }) => id === stepId)
    .commands;
}

async function statuses(box, ...flags) {
  const { check, exitCode } = await box.json("setup", "check", JOIN, ...flags);
  assert.equal(exitCode, check.status === "blocked" ? 3 : 0);
  for (const { status, nextAction } of check.checks) assert.equal(status === "passed", nextAction === null);
  return Object.fromEntries(check.checks.map(({ id, status }) => [id, status]));
}

test("both flows are planned for each system, with no path of this machine and nothing run", async (box) => {
  box.project({ hosting: HOSTING });
  for (const { id } of (await box.ok("setup", "list")).flows) {
    for (const platform of ["macos", "linux", "windows"]) {
      const { stdout } = await box.run("setup", "plan", id, "--platform", platform);
      assert(stdout.includes("git@github-bot:acme/suite.git") && !stdout.includes(box.dir), stdout);
    }
  }
  assert.deepEqual([box.git("suite", "remote"), box.exists("suite/.dev-nexus")], ["", false]);
  const clone = (platform) => commands(box, JOIN, platform, "clone-or-update-meta-repo");
  assert.equal((await clone("macos"))[0], 'git clone -- git@github.com:acme/suite.git "$HOME"/dev-nexus/suite');
  assert.equal((await clone("windows"))[1], String.raw`cd "$HOME\dev-nexus\suite"`);
});

test("the planned commands do their job in a real shell, whatever the config's texts hold", async (box) => {
  const origin = box.repository("it's $(touch run); here");
  box.project({
    hosting: HOSTING,
    components: [
      component("a", { remoteUrl: origin, sourceRoot: "home:my code\\a" }),
      component("b", { remoteUrl: origin }),
    ],
  });
  for (const step of ["configure-meta-remotes", "configure-meta-remotes", "prepare-component-checkouts"]) {
    const { code, stderr } = await box.start(["sh", "-ec", (await commands(box, JOIN, "linux", step)).join("\n")])
      .ended;
    assert.equal(code, 0, stderr);
  }
  const found = await statuses(box);
  assert.deepEqual([found["component-a-source-root"], found["component-b-source-root"], box.exists("suite/run")], [
    "passed",
    "passed",
    false,
  ]);
  assert.equal(box.git("suite", "remote", "get-url", "bot"), "git@github-bot:acme/suite.git");
});

Deno.test("PowerShell gets each word as text", () => {
  const words = ["git", "--", "a b", "it's’", "$(x)", "@splat", "a,b", { belowHome: 'x/$y"' }];
  assert.equal(pastableLine("windows", words), "git -- 'a b' 'it''s’’' '$(x)' '@splat' 'a,b' \"$HOME\\x\\`$y`\"\"");
});

test("another system's absolute path blocks, and the plan has a placeholder for it", async (box) => {
  box.project({
    components: [
      component("core", { sourceRoot: "C:\\src\\core", remoteUrl: "u" }),
      component("addon", { sourceRoot: box.path("sources/addon") }),
    ],
  });
  const [here, onWindows] = [await statuses(box), await statuses(box, "--platform", "windows")];
  assert.deepEqual([
    here["component-core-source-root"],
    here["component-addon-source-root"],
    onWindows["component-addon-source-root"],
  ], ["blocked", "passed", "blocked"]);
  assert.deepEqual(await commands(box, JOIN, "macos", "prepare-component-checkouts"), [
    "git clone -- u '<folder-for-core>'",
  ]);
  const paths = ["/Users/a", "/home/a", "/opt/a", "\\\\server\\a", "a/b"];
  assert.deepEqual(
    ["macos", "linux", "windows"].map((system) => paths.map((path) => +isForeignPath(system, path)).join("")),
    ["01010", "10010", "11100"],
  );
});

test("progress stays on this machine, unknown steps are refused, and a step's former id still counts", async (box) => {
  box.project();
  assert.match(
    await box.refused("unknown_step", "setup", "record", JOIN, "no-such-step", "--status", "completed"),
    /install-prerequisites/,
  );
  await box.refused("unknown_flow", "setup", "record", "__proto__", "x", "--status", "completed");
  const old = { version: 1, flows: { [JOIN]: { steps: { "open-codex-desktop-project": { status: "completed" } } } } };
  box.write("suite/.dev-nexus/host-setup/setup-state.json", JSON.stringify(old));
  assert.equal((await statuses(box))["agent-project-session"], "passed");
  await box.ok("setup", "record", JOIN, "open-codex-desktop-project", "--status", "blocked", "--note", "No licence");
  assert.equal((await statuses(box))["agent-project-session"], "blocked");
  assert.equal((await box.ok("setup", "plan", JOIN)).plan.steps.at(-2).status, "blocked");
  await box.ok("setup", "record", JOIN, "install-prerequisites", "--status", "blocked", "--note", "No sudo");
  assert.match((await box.run("setup", "check", JOIN)).stdout, /warning +step-install-prerequisites .*: No sudo/);
  assert.match((await box.run("setup", "plan", JOIN)).stdout, /blocked\n +Your note: No sudo/);
  assert.equal(box.git("suite", "status", "--porcelain"), "?? dev-nexus.project.json");
});

test("what plugins and MCP targets lack is reported, until it is there", async (box) => {
  const capabilities = [{ kind: "projected_skill", id: "s", skillId: "review" }, {
    kind: "mcp_server",
    id: "m",
    serverName: "facts",
  }];
  box.project({
    plugins: [{ id: "tools", capabilities }, { id: "off", enabled: false, capabilities }],
    skills: { agentTargets: [{ agent: "claude" }] },
    mcp: { agentTargets: [{ agent: "claude" }, { agent: "other" }] },
  });
  const ids = [
    "agent-mcp-config-claude",
    "agent-mcp-server-claude-dev_nexus",
    "plugin-tools-skill-review-managed",
    "plugin-tools-skill-review-claude",
    "plugin-tools-mcp-facts-claude",
  ];
  const before = await statuses(box);
  assert.deepEqual(
    [...ids, "agent-mcp-gap-other-manual-provider-config-required"].map((id) => before[id]),
    Array(6).fill("warning"),
  );
  assert.deepEqual(Object.keys(before).filter((id) => id.startsWith("plugin-off")), []);

  box.write("suite/.mcp.json", '{"mcpServers": {"facts": {"command": "facts"}}}');
  box.write("suite/.dev-nexus/skills/review/SKILL.md", "---\nname: review\ndescription: Review\n---\n");
  await box.ok("project", "mcp", "refresh");
  await box.ok("skills", "refresh");
  const after = await statuses(box);
  assert.deepEqual(ids.map((id) => after[id]), Array(5).fill("passed"));
  box.write("suite/dev-nexus.project.json", "{");
  assert.deepEqual(await statuses(box), { "project-config": "blocked" });
});

test("the flows work over MCP too", async (box) => {
  box.project();
  await using client = connect(box);
  const call = async (name, input) =>
    JSON.parse((await client.request("tools/call", { name, arguments: input })).result.content[0].text);
  assert.equal((await call("setup_flow_list", {})).flows.length, 2);
  assert.equal((await call("setup_plan", { flowId: JOIN, platform: "windows" })).plan.shell, "powershell");
  await call("setup_record", {
    projectRoot: box.root,
    flowId: JOIN,
    stepId: "open-agent-project-session",
    status: "completed",
  });
  assert.equal((await call("setup_check", { flowId: JOIN })).check.checks.at(-1).status, "passed");
});

test("a step with nothing to do says so, and has nothing to check", async (box) => {
  box.project({ components: [component("app", { sourceRoot: "." })] });
  const { steps } = (await box.ok("setup", "plan", JOIN)).plan;
  const skipped = steps.filter(({ manualInstructions: [first = ""] }) => first.startsWith("Skip this:"));
  assert.deepEqual(skipped.map(({ id, commands, checks }) => [id, ...commands, ...checks]), [
    ["configure-automation-auth-profile"],
    ["configure-meta-remotes"],
    ["prepare-component-checkouts"],
  ]);
});

test("on a narrow terminal, a finding's text stands below its id", async (box) => {
  box.project();
  const { stdout } = await box.run("setup", "check", JOIN, { terminal: true });
  assert.match(stripControls(stdout), /^passed +meta-git-repository\n {9}The project is in a Git repository/m);
});

test("the plan names each auth profile that the hosting needs, with an entry that the home takes", async (box) => {
  box.project({ hosting: { ...HOSTING, authProfile: "me" } });
  const { steps } = (await box.ok("setup", "plan", JOIN)).plan;
  const entries = steps.flatMap(({ manualInstructions }) => manualInstructions).flatMap((line) =>
    line.match(/{.*}/) ?? []
  );
  const authProfiles = entries.map((entry) => JSON.parse(entry));
  assert.deepEqual(authProfiles.map(({ id, kind }) => `${id} ${kind}`), ["me human", "bot automation"]);
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  const again = await box.run("setup", "plan", JOIN);
  assert.deepEqual([again.code, again.stderr, again.stdout.includes('"provider"')], [0, "", false]);
});

test("the check reports the remotes and auth profiles that this machine lacks", async (box) => {
  const workTracking = { provider: "gitlab", repository: { id: "1" }, authProfile: "lab" };
  box.project({ hosting: HOSTING, components: [component("core", { workTracking })] });
  const ids = ["auth-profile-bot", "auth-profile-lab", "hosting-remote-origin", "hosting-remote-bot"];
  const found = () => statuses(box).then((all) => ids.map((id) => all[id]));
  assert.deepEqual(await found(), ["warning", "warning", "warning", "warning"]);
  assert.match((await box.run("setup", "check", "github-meta-project")).stdout, /git remote add bot git@github-bot:/);

  const authProfiles = [{ id: "bot", provider: "github" }, { id: "lab", provider: "gitlab" }];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  box.git("suite", "remote", "add", "origin", "git@github.com:acme/suite");
  box.git("suite", "remote", "add", "bot", "git@github-bot:acme/other.git");
  assert.deepEqual(await found(), ["passed", "passed", "passed", "warning"]);
});
