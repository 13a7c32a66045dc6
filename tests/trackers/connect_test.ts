import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { connect, connectComponent } from "../../lib/trackers/service/connect.ts";
import { tokenVariables } from "../../lib/trackers/service/credentials.ts";
import { endpointOf, graphqlUrl, refuseUnnamedHost } from "../../lib/trackers/service/endpoints.ts";
import { component, test } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { fakeGitLab } from "../support/services/gitlab.ts";
import { fakeJira } from "../support/services/jira.ts";
import { trackedProject } from "../support/services/providers.ts";

const who = async (box, target) => (await (await connect({ host: box.host() }, target)).actor()).handle;
const profiles = (box, ...authProfiles) =>
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));

/** Like the real one, it prefers the variables to the login in its config folder. */
function installGh(box) {
  const script = `#!/bin/sh
[ "$1 $2 $3 $4" = "auth token --hostname ${box.env.GH_HOST}" ] || exit 2
[ -n "$GH_ENTERPRISE_TOKEN" ] && echo "$GH_ENTERPRISE_TOKEN" && exit
cat "\${GH_CONFIG_DIR:-$HOME/gh}/token"`;
  box.write("bin/gh", script, 0o755);
}

Deno.test("a host setting leads to the API of its service", () => {
  for (
    const [provider, host, apiUrl] of [
      ["github", undefined, "https://api.github.com"],
      ["github", "https://GitHub.com/", "https://api.github.com"],
      ["github", "api.github.com", "https://api.github.com"],
      ["github", "acme.ghe.com", "https://api.acme.ghe.com"],
      ["github", "git.example.com:8443", "https://git.example.com:8443/api/v3"],
      ["github", "https://proxy.example.com/github/", "https://proxy.example.com/github"],
      ["gitlab", undefined, "https://gitlab.com/api/v4"],
      ["gitlab", "https://example.com/gitlab/api/v4", "https://example.com/gitlab/api/v4"],
      ["jira", "acme.atlassian.net", "https://acme.atlassian.net"],
      ["jira", "https://api.atlassian.com/ex/jira/c1", "https://api.atlassian.com/ex/jira/c1"],
    ]
  ) assert.equal(endpointOf(provider, host).apiUrl, apiUrl);
  assert.equal(graphqlUrl(endpointOf("github")), "https://api.github.com/graphql");
  assert.equal(graphqlUrl(endpointOf("github", "git.example.com")), "https://git.example.com/api/graphql");
  assert.deepEqual(tokenVariables(endpointOf("github")), ["GH_TOKEN", "GITHUB_TOKEN"]);
  assert.deepEqual(tokenVariables(endpointOf("github", "acme.ghe.com")), ["GH_TOKEN", "GITHUB_TOKEN"]);
  for (
    const host of [
      "http://example.com",
      "http://127.0.0.1.example.com",
      "ftp://example.com",
      "a b",
      "me:secret@example.com",
    ]
  ) {
    assert.throws(
      () => endpointOf("gitlab", host),
      ({ code, message }) => code === "invalid_host" && !/secret/.test(message),
    );
  }
});

Deno.test("tokens go only to the public services and to hosts that the machine names", () => {
  const allows = (provider, host, env = {}, profiles = []) => {
    try {
      refuseUnnamedHost(endpointOf(provider, host), env, profiles);
      return true;
    } catch (error) {
      assert.equal(error.code, "untrusted_host");
      return false;
    }
  };
  assert(allows("github") && allows("gitlab"));
  assert(
    !allows("github", "gitlab.com") && !allows("github", "github.com.example.com") && !allows("github", "x.ghe.com"),
  );
  assert(
    !allows("jira", "acme.atlassian.net") && !allows("github", "git.example.com", { GITLAB_HOST: "git.example.com" }),
  );
  assert(allows("gitlab", "git.example.com", { GITLAB_HOST: "https://git.example.com" }));
  assert(allows("jira", "example.com", {}, [{ provider: "jira", host: "example.com" }]));
  assert(!allows("jira", "example.com", {}, [{ provider: "gitlab", host: "example.com" }]));
  assert(!allows("github", "http://127.0.0.1:2", { GH_HOST: "127.0.0.1:1" }));
  assert(!allows("jira", "api.atlassian.com/ex/jira/b", { JIRA_HOST: "api.atlassian.com/ex/jira/a" }));
});

test("a project config cannot name its own host, even through commandEnvironment", async (box) => {
  const github = fakeGitHub(box);
  delete box.env.GH_HOST;
  box.project({ components: [component("core", { publication: { commandEnvironment: { GH_HOST: github.host } } })] });
  await box.workspace((workspace) =>
    assert.rejects(connectComponent(workspace, workspace.project.primary, github.tracking), { code: "untrusted_host" })
  );
  assert.deepEqual(github.requests, []);
});

test("a GitHub token comes from the variables, then gh, then Git, and the one for github.com is last", async (box) => {
  const github = fakeGitHub(box);
  installGh(box);
  box.env.GITHUB_ENTERPRISE_TOKEN = github.addAccount("second");
  box.env.GITHUB_TOKEN = github.addAccount("last");
  box.write("user/gh/token", github.addAccount("cli"));
  box.git(
    ".",
    "config",
    "--global",
    "credential.helper",
    `!f() { echo username=x; echo password=${github.addAccount("helper")}; }; f`,
  );
  for (
    const [expected, takeAway] of [
      ["octo", () => delete box.env.GH_ENTERPRISE_TOKEN],
      ["second", () => delete box.env.GITHUB_ENTERPRISE_TOKEN],
      ["cli", () => Deno.removeSync(box.path("bin/gh"))],
      ["helper", () => box.git(".", "config", "--global", "--unset", "credential.helper")],
      ["last", () => delete box.env.GITHUB_TOKEN],
    ]
  ) {
    assert.equal(await who(box, github.tracking), expected);
    takeAway();
  }
  await assert.rejects(who(box, github.tracking), { code: "no_credentials", hint: /GH_ENTERPRISE_TOKEN/ });
});

test("GitLab and both kinds of Jira get their token in their own way", async (box) => {
  const gitlab = fakeGitLab(box);
  assert.equal(await who(box, gitlab.tracking), "octo");
  assert.equal(gitlab.requests[0].headers["private-token"], gitlab.token);
  const cloud = fakeJira(box);
  assert.equal(await who(box, cloud.tracking), "octo@example.invalid");
  const dataCenter = fakeJira(box, "data_center");
  assert.equal(await who(box, dataCenter.tracking), "octo");
  profiles(box, {
    id: "j",
    provider: "jira",
    host: cloud.origin,
    email: "bot@example.invalid",
    tokenCommand: `echo ${cloud.addAccount("bot")}`,
  });
  assert.equal(await who(box, { provider: "jira", authProfile: "j" }), "bot@example.invalid");
  await assert.rejects(who(box, { ...dataCenter.tracking, authProfile: "j" }), { code: "untrusted_host" });
  await assert.rejects(who(box, { ...cloud.tracking, authProfile: "k" }), { code: "unknown_auth_profile" });
});

test("a bot profile uses its own token or none, never the human's", async (box) => {
  const github = fakeGitHub(box);
  installGh(box);
  box.write("user/gh/token", github.token);
  const bot = { id: "bot", provider: "github", kind: "automation", host: github.host };
  const target = { ...github.tracking, authProfile: "bot" };
  const sources = [{ githubCliConfigDir: "home:bot" }, { tokenVariable: "BOT_TOKEN" }, {
    tokenCommand: "cat ~/bot/token",
  }, { command: "GH_CONFIG_DIR=~/bot gh" }];
  for (const source of [{}, ...sources]) {
    profiles(box, { ...bot, ...source });
    await assert.rejects(who(box, target), { code: "no_credentials" });
  }
  assert.deepEqual(github.requests, []);
  box.write("user/bot/token", box.env.BOT_TOKEN = github.addAccount("robot"));
  for (const source of sources) {
    profiles(box, { ...bot, ...source });
    assert.equal(await who(box, target), "robot");
  }
  profiles(box, { ...bot, account: "robot", githubCliConfigDir: "~/gh" });
  const client = await connect({ host: box.host() }, target);
  await assert.rejects(client.write("POST", "/user/repos", {}), {
    code: "actor_mismatch",
    message: /as octo, but the auth profile bot expects robot/,
  });
});

test("a component's actor chooses the profile, and its GH_CONFIG_DIR the login", async (box) => {
  const github = fakeGitHub(box);
  installGh(box);
  box.write("user/bot/token", box.env.BOT_TOKEN = github.addAccount("robot"));
  profiles(box, {
    id: "bot",
    provider: "github",
    kind: "automation",
    account: "Robot",
    host: github.host,
    tokenVariable: "BOT_TOKEN",
  });
  const policies = [{}, { actor: { handle: "robot" } }, { commandEnvironment: { GH_CONFIG_DIR: "home:bot" } }];
  box.project({ components: policies.map((publication, index) => component(`c${index}`, { publication })) });
  const actors = await box.workspace((workspace) =>
    Promise.all(
      workspace.project.components.map(async (each) =>
        (await (await connectComponent(workspace, each, github.tracking)).actor()).handle
      ),
    )
  );
  assert.deepEqual(actors, ["octo", "robot", "robot"]);
});

test("a GitHub App signs in with its key, renews its token, and is known by its slug", async (box) => {
  const github = fakeGitHub(box);
  const { publicKey, privateKey } = generateKeyPairSync("rsa", {
    modulusLength: 2048,
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs1", format: "pem" },
  });
  github.app.publicKey = publicKey;
  box.write("user/.dev-nexus/app.pem", "no key");
  profiles(box, {
    id: "app",
    provider: "github",
    kind: "app",
    account: "nexus-app",
    host: github.host,
    appId: 77,
    privateKeyPath: "app.pem",
  });
  const target = { ...github.tracking, authProfile: "app" };
  await assert.rejects(who(box, target), { code: "no_credentials", message: /not an RSA private key/ });

  box.write("user/.dev-nexus/app.pem", privateKey);
  const client = await connect({ host: box.host() }, target);
  await client.verifyActor();
  assert.equal((await client.actor()).handle, "nexus-app[bot]");
  box.now = new Date(Date.now() + 3_500_000);
  assert.equal((await client.octokit.graphql("query { viewer { login } }")).viewer.login, "nexus-app[bot]");
  assert.equal(github.sent(/access_tokens/).length, 2);

  box.env.GH_ENTERPRISE_TOKEN = [...github.accounts.keys()].at(-1);
  assert.equal(await who(box, github.tracking), "nexus-app[bot]");
});

test("a secret that was pasted where a profile wants its name is not shown", async (box) => {
  const github = fakeGitHub(box);
  trackedProject(box, { ...github.tracking, authProfile: "bot" });
  const pasted = [{ tokenVariable: "ghp_pasted" }, {
    appId: 77,
    privateKeyPath: "-----BEGIN RSA PRIVATE KEY-----\npasted",
  }];
  for (const source of pasted) {
    const authProfiles = [{ id: "bot", provider: "github", host: github.host, ...source }];
    box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
    const said = await box.refused("no_credentials", "work-item", "list");
    assert(said.includes(Object.keys(source).at(-1)) && !said.includes("pasted"), said);
  }
  assert.deepEqual(github.requests, []);
});
