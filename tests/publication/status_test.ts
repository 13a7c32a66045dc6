import assert from "node:assert/strict";
import { forgeAddress } from "../../lib/publication/forges/address.ts";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";

const CORE = "sources/core";
const BOT_URL = "git@forge.invalid-bot:acme/api.git";

function withPolicy(box, publication, more = {}) {
  box.configure({ components: [component("core", { publication })], ...launching(reports()), ...more });
}

const statusOf = async (box) => (await box.ok("publication", "status")).publication[0];
const failures = ({ checks }) =>
  checks.filter(({ status }) => status === "failed").map(({ message }) => message).join("\n");

test("the effective remote, upstream, push URL and alias are shown, also in automation status", async (box) => {
  box.project();
  box.git(CORE, "remote", "add", "bot", "short:api.git");
  box.git(CORE, "config", "url.git@forge.invalid-bot:acme/.insteadOf", "short:");
  box.git(CORE, "update-ref", "refs/remotes/bot/main", "main");
  box.git(CORE, "branch", "--set-upstream-to", "bot/main");
  withPolicy(box, {
    remote: "bot",
    remoteUrl: BOT_URL.replace(".git", ""),
    pushUrl: BOT_URL,
    sshHostAlias: "forge.invalid-bot",
  });
  const status = await statusOf(box);
  assert.deepEqual(status.git, {
    branch: "main",
    upstream: "bot/main",
    remoteName: "bot",
    remoteUrl: BOT_URL,
    pushUrl: BOT_URL,
    sshHostAlias: "forge.invalid-bot",
    targetBranch: "main",
  });
  assert.deepEqual([status.blocking, status.actor.status, status.checks.length], [false, "not_configured", 4]);
  assert.deepEqual((await box.ok("automation", "status")).publication, [status]);
});

test("each mismatch blocks, in preflight too, with the observed value and no credential", async (box) => {
  box.project();
  await box.item("Work", "--status", "ready");
  withPolicy(box, { push: true });
  assert.match(failures(await statusOf(box)), /has no remote origin/);
  box.git(CORE, "remote", "add", "origin", "https://me:hunter2@forge.invalid/acme/api.git");
  for (const policy of [{ remoteUrl: BOT_URL }, { pushUrl: BOT_URL }, { sshHostAlias: "forge.invalid-bot" }]) {
    withPolicy(box, policy);
    const gate = await box.ok("automation", "status");
    assert.deepEqual([gate.status, gate.publication[0].blocking], ["blocked", true]);
    assert.match(
      gate.summary,
      new RegExp(`https://forge.invalid/acme/api.git, but publication.${Object.keys(policy)} is`),
    );
    assert.doesNotMatch(JSON.stringify(gate), /hunter2/);
  }
  assert.equal((await box.json("automation", "run-once")).run.launched, false);

  withPolicy(box, { remoteUrl: "https://forge.invalid/acme/api" });
  box.git(CORE, "remote", "set-url", "--add", "--push", "origin", BOT_URL);
  assert.equal((await statusOf(box)).blocking, false);
  box.git(CORE, "remote", "set-url", "--add", "--push", "origin", "git@forge.invalid:other/api.git");
  assert.match(failures(await statusOf(box)), /pushes to git@forge.invalid:other\/api.git/);
});

test("the actor is matched, mismatched, unavailable or unchecked", async (box) => {
  box.project();
  const github = fakeGitHub(box);
  box.env.GH_HOST = github.apiUrl;
  const actorUnder = async (actor) => {
    box.git(CORE, "config", "remote.origin.url", `${github.origin}/acme/api.git`);
    withPolicy(box, { actor, manualActor: { provider: "github", handle: "octo" } });
    const status = await statusOf(box);
    return [status.actor.status, status.actor.observed?.handle, status.blocking, failures(status)];
  };
  assert.deepEqual(await actorUnder({ provider: "github", handle: "OCTO" }), ["matched", "octo", false, ""]);
  const [status, , blocking, message] = await actorUnder({ handle: "bot" });
  assert.deepEqual([status, blocking], ["mismatched", true]);
  assert.match(message, /as octo, the manual actor, but core expects bot/);
  assert.deepEqual(await actorUnder({ provider: "gitea", handle: "bot" }), ["unchecked", undefined, false, ""]);
  github.fail(/GET \/user/, { status: 503, times: 99 });
  assert.deepEqual((await actorUnder({ handle: "octo" })).slice(0, 3), ["unavailable", undefined, true]);
  assert.equal((await box.ok("automation", "status")).reason, "outage");
  assert.deepEqual(github.writes, []);
});

test("a policy that asks for no check starts no program, and no status runs one that the config names", async (box) => {
  box.project();
  const spy = (folder, name) => box.write(`${folder}/${name}`, `#!/bin/sh\n: > ${box.path("ran")}\nexit 1\n`, 0o755);
  for (const name of ["git", "gh"]) spy("spies", name);
  withPolicy(box, {});
  await box.ok("automation", "eligible-work", { env: { ...box.env, PATH: box.path("spies") } });
  assert(!box.exists("ran"));

  const github = fakeGitHub(box);
  box.git(CORE, "remote", "add", "origin", `${github.origin}/acme/api.git`);
  const commandEnvironment = { PATH: box.path("spies"), GIT_TRACE: box.path("ran"), GH_CONFIG_DIR: "home:gh" };
  withPolicy(box, { push: true, actor: { handle: "octo" }, commandEnvironment });
  assert.match(failures(await statusOf(box)), new RegExp(`no token for the login in ${box.path("user/gh")}`));
  await box.ok("automation", "status");
  assert(!box.exists("ran"));
});

test("commandEnvironment refuses a secret by its name or its look, and does not repeat it", async (box) => {
  box.project();
  const secret = `ghp_${"a1".repeat(18)}`;
  for (
    const commandEnvironment of [{ my_token: secret }, { GH_AUTH: secret }, {
      PROXY: `https://me:${"a1".repeat(4)}@proxy.invalid`,
    }]
  ) {
    withPolicy(box, { commandEnvironment });
    const message = await box.refused("invalid_config", "publication", "status");
    assert.match(message, new RegExp(Object.keys(commandEnvironment)[0]));
    assert.doesNotMatch(message, /a1a1/);
  }
});

test("the forge is told from the remote's URL, and else is the tracker's", async (box) => {
  const workTracking = { provider: "github", host: "tracker.invalid", repository: { owner: "acme", name: "issues" } };
  box.project({ components: [component("core", { workTracking })] });
  const authProfiles = [{ id: "lab", provider: "gitlab", host: "https://lab.invalid/git", sshHost: "work" }];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  const expected = {
    "git@github.com:acme/api.git": "github  acme/api",
    "git@github.com-bot:acme/api.git": "github  acme/api",
    "ssh://git@ssh.github.com:443/acme/api": "github  acme/api",
    "https://gitlab.com/acme/tools/api.git/": "gitlab  acme/tools/api",
    "https://tracker.invalid/acme/api": "github tracker.invalid acme/api",
    "work:acme/api": "gitlab https://lab.invalid/git acme/api",
    "https://lab.invalid/git/acme/api.git": "gitlab https://lab.invalid/git acme/api",
    "git@github.com-bot.invalid:acme/api": "github tracker.invalid acme/issues",
    "C:\\repositories\\api": "github tracker.invalid acme/issues",
  };
  await box.workspace(async (workspace) => {
    const { primary } = workspace.project;
    for (const [url, address] of Object.entries(expected)) {
      const { provider, host, path } = await forgeAddress(workspace, primary, primary, url);
      assert.equal([provider, host, path].join(" "), address, url);
    }
  });
});
