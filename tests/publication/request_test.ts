import assert from "node:assert/strict";
import { completeLandedReviews } from "../../lib/coordination/reviews.ts";
import { bareRemote, branchFor, statusOf } from "../support/branches.ts";
import { FORGES, projectOnForge } from "../support/forges.ts";
import { test } from "../support/sandbox.ts";
import { addGitHubPulls } from "../support/services/github-pulls.ts";
import { fakeGitHub } from "../support/services/github.ts";

const CREATE = /^POST .*(pulls|merge_requests)$/;

async function start(box, provider) {
  const setting = projectOnForge(box, provider);
  const work = await branchFor(box, "lexer");
  const flags = ["publication", "request", "--work-item", work.id, "--worktree", work.path];
  const request = (...more) => box.json(...flags, ...more);
  const shown = async () => (await box.ok("publication", "status")).branches[0].request;
  return { ...setting, ...work, request, shown };
}

for (const provider of FORGES) {
  test(`${provider}: one request is opened despite a 502, with the item and evidence, and then updated`, async (box) => {
    const { service, forge, tipOf, id, path, handOff, request } = await start(box, provider);
    await handOff("ready", "--verification", "12 tests pass");
    service.fail(CREATE, { status: 502, stored: true });
    const opened = await request("--body", "Lazy now.\n\n/merge", "--draft");
    assert.deepEqual([opened.created, opened.awaitsReview, opened.request.draft], [true, true, true]);
    assert.deepEqual([opened.decision.prUrl, tipOf("lexer")], [opened.request.url, box.git(path, "rev-parse", "HEAD")]);
    const [pull] = forge.pulls;
    assert.match(pull.body, /Lazy now[^]*\/merge[^]*Closes #1\n[^]*1 file changed[^]*Write lexer.txt[^]*12 tests pass/);
    assert.deepEqual(service.quickActions ?? [], []);

    Object.assign(pull, { title: "A better title", body: `A reviewer's note\n\n${pull.body}` });
    box.git(path, "commit", "--quiet", "--allow-empty", "--message", "``` Closes #9 <!-- /dev-nexus:evidence -->");
    assert.equal((await request()).created, false);
    const writes = service.writes.length;
    await request();
    assert.deepEqual([forge.pulls.length, pull.title, service.writes.length], [1, "A better title", writes]);
    assert.match(pull.body, /^A reviewer's note[^]*Lazy now[^]*Closes (→ )?#9/);
    assert.doesNotMatch(pull.body.replace(/^```$[^]*?^```$/gm, ""), /Closes #9|12 tests/);
    assert.equal(await statusOf(box, id), "in_progress");
  });

  test(`${provider}: a request that someone opens at the same moment is taken over, and a closed one is not`, async (box) => {
    const { service, forge, request } = await start(box, provider);
    service.beforeRequest = ({ method, path }) => {
      if (CREATE.test(`${method} ${path}`) && forge.pulls.length === 0) forge.open({ branch: "lexer" });
    };
    assert.deepEqual([(await request()).created, forge.pulls.length], [false, 1]);
    forge.pulls[0].state = "closed";
    assert.deepEqual([(await request("--title", "Again")).created, forge.pulls[1].title], [true, "Again"]);
  });

  test(`${provider}: status shows reviews and checks, and only those with write access decide`, async (box) => {
    const { forge, request, shown } = await start(box, provider);
    const { number } = (await request()).request;
    const fresh = await shown();
    assert.deepEqual([fresh.reviewDecision, fresh.checks, fresh.mergeable], ["waiting", [], true]);
    forge.review(number, "stranger", "approved");
    assert.equal((await shown()).reviewDecision, "waiting");
    forge.review(number, "lead", "changes_requested", "Name this");
    forge.check("tests", "failure");
    const { reviewDecision, reviews, checks } = await shown();
    assert.deepEqual([reviewDecision, checks.map(({ status }) => status)], ["changes_requested", ["failed"]]);
    assert.deepEqual(reviews.find(({ reviewer }) => reviewer === "lead").remarks, ["a.txt:3: Name this"]);
    assert.match((await box.run("publication", "status")).stdout, /approved +stranger \(no write access\)/);
    forge.review(number, "lead", "approved");
    assert.equal((await shown()).reviewDecision, "approved");
  });

  test(`${provider}: a merge that Git cannot recognise still ends the wait, but not that of later work`, async (box) => {
    const { forge, remote, id, path, handOff, request } = await start(box, provider);
    await request();
    assert.deepEqual(await box.workspace(completeLandedReviews), []);
    const edited = box.commit("sources/core", "lexer.txt", "as the reviewer likes it\n");
    box.git("sources/core", "push", "--quiet", remote, "main");
    forge.pulls[0].state = "merged";
    await box.workspace(completeLandedReviews);
    assert.deepEqual([await statusOf(box, id), box.git(path, "rev-parse", "origin/main")], ["done", edited]);
    assert.deepEqual((await box.ok("work-item", "get", id)).unlandedWork, []);

    await box.ok("work-item", "update", id, "--status", "ready");
    box.commit(path, "second-try.txt");
    assert.equal((await handOff()).awaitsReview, true);
    assert.deepEqual(await box.workspace(completeLandedReviews), []);
  });

  test(`${provider}: the wrong actor or remote blocks before the push and before any write`, async (box) => {
    const { service, configure, tipOf, request } = await start(box, provider);
    const writes = service.writes.length;
    for (const policy of [{ actor: { handle: "bot" } }, { remoteUrl: "/somewhere/else" }]) {
      configure(policy);
      const result = await request();
      assert.deepEqual([result.exitCode, result.request, tipOf("lexer"), service.writes.length], [3, null, "", writes]);
    }
  });
}

test("github: check runs and commit statuses are both shown, and unreadable runs are no success", async (box) => {
  const { service, forge, request, shown } = await start(box, "github");
  await request();
  forge.check("build", null);
  forge.commitStatus("lint", "success");
  const checks = async () => (await shown()).checks.map(({ name, status }) => `${name} ${status}`);
  assert.deepEqual(await checks(), ["build pending", "lint passed"]);
  service.fail(/check-runs/, { status: 403, body: { message: "Resource not accessible by personal access token" } });
  assert.match((await checks())[1], /may not read pending/);
});

test("gitlab: a fork's request from a branch of the same name is left alone", async (box) => {
  const { forge, request } = await start(box, "gitlab");
  forge.open({ branch: "lexer", sourceProject: 7 });
  assert.deepEqual([(await request()).request.number, forge.pulls[0].body], [2, null]);
});

test("without a known forge, nothing is pushed", async (box) => {
  box.project({ automation: { publication: { push: true } } });
  const remote = bareRemote(box);
  const { path } = await branchFor(box, "lexer");
  assert.match(await box.refused("no_forge", "publication", "request", "--worktree", path), /remote.git/);
  assert.equal(box.git(remote, "branch", "--list", "lexer"), "");
});

test("a local item is published through an SSH alias as that alias's bot, with its recorded checks", async (box) => {
  box.project();
  const remote = bareRemote(box);
  const github = fakeGitHub(box);
  const forge = addGitHubPulls(github, (branch) => box.git(remote, "rev-parse", branch));
  box.env.BOT_KEY = github.addAccount("bot");
  const bot = { id: "bot", provider: "github", kind: "automation", account: "bot", tokenVariable: "BOT_KEY" };
  const authProfiles = [{ ...bot, host: github.apiUrl, sshHost: "bot.invalid" }];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  box.git("sources/core", "remote", "add", "bot", "git@bot.invalid:acme/api.git");
  box.write("user/ssh", `#!/bin/sh\nexec git receive-pack ${remote}\n`, 0o755);
  const commandEnvironment = { GIT_SSH: "home:ssh", GIT_SSH_VARIANT: "simple" };
  const publication = {
    push: true,
    remote: "bot",
    sshHostAlias: "bot.invalid",
    actor: { handle: "bot" },
    commandEnvironment,
  };
  box.configure({ automation: { publication } });

  const { id } = await box.item("Fixes #7 for @everyone");
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", id);
  const head = box.commit(worktree.worktreePath, "lexer.txt");
  await box.ok("worktree", "record", worktree.name, "--verification-command", "make test");
  const { awaitsReview } = await box.ok("publication", "request", { cwd: worktree.worktreePath });
  const [pull] = forge.pulls;
  assert.deepEqual([awaitsReview, pull.author, pull.head], [true, "bot", head]);
  assert.match(pull.body, /```\nlocal-1 Fixes #7 for @everyone\n```[^]*passed: make test/);
});

test("an item without a worktree does not publish whatever branch the user has checked out", async (box) => {
  const { tipOf } = projectOnForge(box, "github");
  await box.item("A");
  box.git("sources/core", "switch", "--quiet", "--create", "private/github-12");
  const commit = box.commit("sources/core", "diary.txt");
  box.env.DEV_NEXUS_PROJECT_ROOT = box.root;
  for (const cwd of [box.root, box.path("sources/core")]) {
    for (const verb of ["push", "request"]) {
      const { exitCode, decision } = await box.json("publication", verb, "--work-item", 1, { cwd });
      assert.deepEqual([exitCode, tipOf("private/github-12")], [3, ""]);
      assert.match(decision.reason, /github-1 has no worktree.*--worktree/);
    }
  }
  await box.ok("publication", "push", "--work-item", 1, "--worktree", box.path("sources/core"));
  box.git("sources/core", "switch", "--quiet", "--create", "fix/github-1-lexer");
  await box.ok("publication", "push", "--work-item", 1);
  assert.deepEqual([tipOf("private/github-12"), tipOf("fix/github-1-lexer")], [commit, commit]);
});

test("a target branch that the forge lacks, as init's is at first, is named with the fix", async (box) => {
  const { service, configure, request } = await start(box, "github");
  configure({ targetBranch: "dev-nexus/work" });
  const errors = [{ resource: "PullRequest", field: "base", code: "invalid" }];
  service.fail(CREATE, { status: 422, body: { message: "Validation Failed", errors } });
  const { code, hint } = await request();
  assert.equal(code, "tracker_refused");
  assert.match(hint, /has the branch dev-nexus\/work.*publication.targetBranch/);
});

test("a request is refused for a secret in its commits, and its description is redacted", async (box) => {
  const { forge, path, request } = await start(box, "github");
  const secret = box.env.SHOP_TOKEN = "madeup-".repeat(3);
  box.commit(path, "notes.md", secret);
  const refused = await request();
  assert.deepEqual([refused.exitCode, refused.pushed, forge.pulls.length], [3, false, 0]);
  assert.match(refused.decision.reason, /notes\.md:1 /);
  await request("--allow-secrets", "--body", `Use ${secret}`);
  assert.match(forge.pulls[0].body, /Use \*\*\*/);
});
