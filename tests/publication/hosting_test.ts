import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";
import { addGitHubRepositories } from "../support/services/github-pulls.ts";
import { fakeGitHub } from "../support/services/github.ts";

function start(box) {
  box.project();
  const github = fakeGitHub(box);
  box.env.BOT_KEY = github.addAccount("bot");
  const common = { provider: "github", host: github.apiUrl };
  const authProfiles = [
    { ...common, id: "human", kind: "human", account: "octo" },
    { ...common, id: "bot", kind: "automation", account: "bot", tokenVariable: "BOT_KEY", sshHost: "forge-bot" },
  ];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  const remotes = [{ name: "origin", role: "human" }, { name: "bot", role: "automation", authProfile: "bot" }];
  const configure = (more = {}) =>
    box.configure({ hosting: { provider: "github", namespace: "acme", authProfile: "human", remotes, ...more } });
  configure();
  return { github, configure, ...addGitHubRepositories(github) };
}

async function check(box) {
  const { checks, ...result } = await box.json("project", "hosting", "check");
  const faults = checks.filter(({ status, warning }) => status === "failed" || warning);
  return { ...result, faults: Object.fromEntries(faults.map(({ name, message }) => [name, message])) };
}

test("the check finds each difference, passes once they are mended, and writes nothing", async (box) => {
  const { github, configure, repositories, roles } = start(box);
  configure({ provisioning: { allowCreate: true } });
  const missing = await check(box);
  assert.deepEqual([missing.exitCode, missing.repository.exists], [3, false]);
  assert.match(missing.faults.repository, /acme\/suite does not exist.*project hosting create/);

  repositories.set("acme/suite", { visibility: "public", default_branch: "trunk" });
  box.git("suite", "remote", "add", "origin", "git@127.0.0.1:acme/other.git");
  const { faults, remotes } = await check(box);
  assert.deepEqual(Object.keys(faults), [
    "visibility",
    "defaultBranch",
    "permissions:bot",
    "remote:origin",
    "remote:bot",
  ]);
  assert.match(Object.values(faults).join("\n"), /is public, not private.*\n.*is trunk, not main.*\n.*bot may read/);
  assert.deepEqual(remotes.map(({ expectedUrl }) => expectedUrl), [
    "git@127.0.0.1:acme/suite.git",
    "git@forge-bot:acme/suite.git",
  ]);

  repositories.set("acme/suite", {});
  roles.bot = "write";
  box.git("suite", "remote", "set-url", "origin", remotes[0].expectedUrl);
  assert.equal((await check(box)).status, "warning");
  box.git("suite", "remote", "add", "bot", remotes[1].expectedUrl);
  const mended = await check(box);
  assert.deepEqual([mended.status, mended.exitCode, mended.faults, github.writes], ["passed", 0, {}, []]);
});

test("a missing profile is named and nothing is sent; an outage is not a missing repository", async (box) => {
  const { github, configure } = start(box);
  configure({ authProfile: "absent", remotes: [] });
  assert.match((await check(box)).faults["authProfile:absent"], /no auth profile absent/);
  assert.deepEqual(github.requests, []);
  configure();
  github.fail(/GET \/repos/, { status: 503, times: 99 });
  const { repository, faults } = await check(box);
  assert.equal(repository.exists, null);
  assert.match(faults.repository, /503/);
  configure({ repository: { nameTemplate: "{project}-meta" } });
  assert.match(await box.refused("invalid_config", "project", "hosting", "check"), /\{projectNameSlug\}/);
  box.configure();
  await box.refused("no_hosting", "project", "hosting", "check");
});

test("create needs allowCreate, makes one repository despite a 502, and keeps the visibility", async (box) => {
  const { github, configure, repositories } = start(box);
  const create = ["project", "hosting", "create"];
  await box.refused("not_allowed", ...create);
  assert.deepEqual(github.requests, []);

  const provisioning = { allowCreate: true };
  configure({ provisioning, repository: { nameTemplate: "{projectNameSlug}-meta", visibility: "public" } });
  github.fail(/POST \/orgs/, { status: 502, stored: true });
  assert.equal((await box.ok(...create)).created, true);
  assert.equal((await box.ok(...create)).created, false);
  assert.deepEqual([github.writes.length, repositories.get("acme/suite-meta")], [1, { visibility: "public" }]);

  configure({ provisioning, namespace: "octo", repository: { visibility: "internal" } });
  await box.refused("unsupported", ...create);
  configure({ provisioning, namespace: "octo" });
  assert.match((await box.run(...create)).stdout, /git remote add origin git@127.0.0.1:octo\/suite.git/);
  assert.deepEqual([github.writes[1].path, repositories.get("octo/suite")], ["/user/repos", { visibility: "private" }]);
});

test("an organisation's repository may be internal", async (box) => {
  const { github, configure } = start(box);
  addGitHubRepositories(github, { allowsInternal: true });
  configure({ provisioning: { allowCreate: true }, repository: { visibility: "internal" } });
  await box.ok("project", "hosting", "create");
  assert.deepEqual(github.writes[0].body, { name: "suite", private: true, visibility: "internal" });
  assert.equal((await check(box)).faults.visibility, undefined);
});
