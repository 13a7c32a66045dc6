import assert from "node:assert/strict";
import { watchedRequests } from "../../lib/store/work/requests.ts";
import { reports } from "../support/agents.ts";
import { NEWEST, openRequest } from "../support/requests.ts";
import { test } from "../support/sandbox.ts";

const CORE = "sources/core";

test("a conflict starts a round, and what a reviewer pushed is taken in and never lost", async (box) => {
  const { forge, remote, tipOf, id, path, branch, look, prepare, request, feedback } = await openRequest(box, "gitlab");
  const first = forge.pushAs(NEWEST, "theirs.txt", "1\n");
  forge.conflict(NEWEST, "a.txt", "other\n");
  assert.equal(await look(), "ready");
  assert.match((await feedback())[0].text, /conflicts with main. Merge origin\/main/);
  await prepare();
  assert.equal(box.git(path, "rev-parse", "HEAD"), first);

  box.git(path, "merge", "--quiet", "--no-edit", "--strategy-option=ours", "origin/main");
  const second = forge.pushAs(NEWEST, "a.txt", "the reviewer's\n");
  const own = box.commit(path, "a.txt", "the agent's\n");
  const refused = await request();
  assert.match(`${refused.error} ${refused.hint}`, /Someone has pushed.*git merge/);
  assert.deepEqual([tipOf(branch), box.git(path, "rev-parse", "HEAD"), box.git(path, "status", "-s")], [
    second,
    own,
    "",
  ]);
  box.git(path, "reset", "--quiet", "--hard", "HEAD^");
  assert.equal((await request()).pushed, true);
  assert.equal(box.git(remote, "show", `${branch}:a.txt`), "the reviewer's");

  // The reviewer squashes the branch, and the worktree and its branch are lost.
  const squashed = box.git(remote, "commit-tree", "-p", "main", "-m", "Squashed", `${branch}^{tree}`);
  box.git(remote, "update-ref", `refs/heads/${branch}`, squashed);
  await box.ok("review", "revise", id, "--message", "More");
  await prepare();
  assert.equal(box.git(path, "rev-parse", "HEAD"), squashed);
  box.git(CORE, "worktree", "remove", "--force", path);
  box.git(CORE, "branch", "--delete", "--force", branch);
  box.git(CORE, "update-ref", "-d", `refs/remotes/origin/${branch}`);
  const { worktree } = await prepare();
  assert.deepEqual([worktree.branchName, box.git(worktree.worktreePath, "rev-parse", "HEAD")], [branch, squashed]);
});

test("a released config relaunches nothing and tells the person, whose ready label hands the feedback on", async (box) => {
  const { service, forge, branch, look, stuck, prepare, feedback } = await openRequest(box, "github", {});
  // The release knew no watch.
  await box.workspace(({ store }) => watchedRequests.delete(store, "core:github-1"));
  const thread = forge.startThread(NEWEST, "lead", "Name this");
  const { stdout } = await box.run("run");
  assert.match(stdout, /No work is eligible[^]*has 1 unresolved thread[^]*review\.maxRounds/);
  assert.match((await box.run("doctor")).stdout, /lacks .*review\.maxRounds/);
  forge.resolve(thread);
  assert.deepEqual([await look(), await stuck()], ["in_progress", ""]);

  forge.check("tests", "failure", { log: "1 test failed\n" });
  service.issues[0].labels.push("status:ready");
  assert.deepEqual([await look(), await stuck()], ["ready", ""]);
  assert.match((await feedback())[0].text, /1 test failed/);
  assert.equal((await prepare()).worktree.branchName, branch);
});

test("a round without a push does not end in silence, and gets no reply", async (box) => {
  const { forge, id, configure, look, stuck, prepare, request } = await openRequest(box, "github");
  const thread = forge.startThread(NEWEST, "lead", "Name this");
  await look();
  forge.pushAs(NEWEST, "theirs.txt", "1\n");
  await prepare();
  await request();
  assert.deepEqual([await look(), await look(), thread.comments.length], ["in_progress", "in_progress", 1]);
  assert.match(await stuck(), /^review_stuck .*was sent back, but nothing was pushed\./);

  forge.replyTo(thread, "lead", "Please");
  const command = `dev-nexus work-item update ${id} --status done && ${reports({ summary: "It is fine" })}`;
  configure({ maxRounds: 2 }, { agent: { command } });
  await box.ok("run");
  assert.match(await stuck(), /nothing was pushed, and the agent closed the item\.\n.*\n.*It is fine/);
});

test("a round survives a tracker's outage, and ends when its request is closed or merged", async (box) => {
  const { service, forge, path, look, stuck, request, feedback } = await openRequest(box, "github");
  forge.check("tests", "failure");
  service.fail(/^POST .*labels$/, { status: 403 });
  assert.deepEqual([await look(), await look(), (await feedback()).length], ["in_progress", "ready", 1]);

  forge.close(NEWEST);
  assert.equal(await look(), "in_progress");
  assert.match(await stuck(), /^review_stuck .*closed unmerged/);
  forge.reopen(NEWEST);
  assert.deepEqual([await look(), await stuck()], ["ready", ""]);

  forge.close(NEWEST);
  box.commit(path, "a.txt", "two\n");
  assert.deepEqual([(await request()).request.state, forge.pulls.length], ["closed", 1]);
  forge.reopen(NEWEST);
  forge.check("tests", "failure");
  assert.equal(await look(), "ready");
  forge.pulls[0].body = "No word that closes the issue";
  forge.squashMerge(NEWEST);
  assert.deepEqual([await look(), await stuck()], ["done", ""]);
});

test("forty remarks all reach the agent within the limit, and executor mode goes on from the branch", async (box) => {
  const { forge, branch, configure, feedback } = await openRequest(box, "gitlab");
  for (let line = 1; line <= 40; line++) forge.startThread(NEWEST, "lead", "Why? ".repeat(700), { line });
  const command = "grep -c 'on a.txt:' .dev-nexus/context/briefing.md > n && git add n && git commit -qm Count";
  configure({ maxRounds: 1 }, { mode: "run_once", executor: { command } });
  const { worktree, summary } = await box.ok("automation", "run-once");
  assert.deepEqual([worktree.branchName, box.read(`${worktree.worktreePath}/n`)], [branch, "40\n"], summary);
  assert((await feedback()).map(({ text }) => text).join("").length <= 30_000);
});

test("a head and checks that have yet to appear are waited for, and a check that never ends is not", async (box) => {
  const { forge, path, look, request } = await openRequest(box, "github");
  const after = (minutes) => (box.now = new Date((box.now ?? new Date()).getTime() + minutes * 60_000), look());
  forge.check("approval", null);
  forge.startThread(NEWEST, "lead", "Name this");
  assert.deepEqual([await after(0), await after(361)], ["in_progress", "ready"]);
  box.commit(path, "a.txt", "two\n");
  await request();
  forge.startThread(NEWEST, "lead", "And this");
  assert.deepEqual([await after(0), await after(2)], ["in_progress", "ready"]);

  // The forge still shows the commit before the push, with its failed check.
  const old = forge.check("tests", "failure").commit;
  box.commit(path, "a.txt", "three\n");
  await request();
  Object.assign(forge.pulls[0], { branch: "lagging", head: old });
  assert.equal(await after(2), "in_progress");
});

test("a reopened issue starts a fresh branch, and a ready label ends a claim", async (box) => {
  const { service, forge, id, branch, tipOf, look, stuck, prepare, request } = await openRequest(box, "github");
  forge.pushAs(NEWEST, "a.txt", "as the reviewer likes it\n");
  const merged = forge.squashMerge(NEWEST);
  assert.deepEqual([await look(), await stuck()], ["done", ""]);
  Object.assign(service.issues[0], { state: "open", state_reason: "reopened", labels: ["status:ready"] });
  assert.equal((await box.ok("work-item", "claim", id)).past, null);
  service.issues[0].labels.push("status:ready");
  assert.equal((await box.json("automation", "run-once")).status, "completed");

  const { worktreePath, branchName, baseCommit } = (await prepare()).worktree;
  assert.deepEqual([branchName, baseCommit], [`${branch}-2`, merged]);
  const commit = box.commit(worktreePath, "a.txt", "again\n");
  assert.deepEqual([(await request()).created, tipOf(branchName)], [true, commit]);
  forge.squashMerge(NEWEST);
  assert.deepEqual([await look(), (await box.ok("status")).attention], ["done", []]);
});

test("a handoff whose request could not be opened is retried, and reported until it works", async (box) => {
  const { service, forge, id, path, look, stuck, request } = await openRequest(box, "github", {}, { opens: false });
  await box.ok("coordination", "handoff", id, "--status", "ready");
  await look();
  assert.equal(forge.pulls.length, 0, "a person's handoff is not published unasked");
  service.fail(/^POST .*pulls$/, { status: 403, times: 2 });
  await request("--body", "Lazy now", "--draft");
  await look();
  assert.match(await stuck(), /^review_stuck .*could not be opened/);

  box.commit(path, "private.txt");
  await look();
  assert.equal(forge.pulls.length, 0, "nor is what was committed since");
  box.git(path, "reset", "--quiet", "--hard", "HEAD^");
  box.git(CORE, "worktree", "remove", "--force", path);
  await look();
  assert.deepEqual([await stuck(), forge.pulls[0].draft], ["", true]);
  assert.match(forge.pulls[0].body, /Lazy now/);

  for (const refused of [/check-runs|status|actions/, /graphql/]) {
    service.fail(refused, { status: 403, times: 99 });
    await look();
    assert.match(await stuck(), /cannot be read, so feedback may be missed/);
    service.recover();
  }
  forge.check("tests", "success");
  assert.deepEqual([await look(), await stuck()], ["in_progress", ""]);
});

test("the request of an agent's handoff is opened after its run, and shows proof and flags", async (box) => {
  const { forge, id, path, configure } = await openRequest(box, "gitlab", {}, { opens: false });
  box.commit(path, "tests/a.sh", "test -f a.txt\n");
  box.commit(path, ".gitlab-ci.yml");
  configure({ maxRounds: 1 }, {
    agent: { command: `dev-nexus coordination handoff ${id} --status ready && ${reports()}` },
    verification: { prove: true, focusedCommands: ["[ ! -f tests/a.sh ] || sh tests/a.sh"] },
  });
  await box.ok("run", "--max-runs", 1);
  assert.match(forge.pulls[0].body, /\*\*Proof\*\* of \w+: `proven`[^]*protected_path: \.gitlab-ci\.yml/);
  box.commit(path, "b.txt");
  await box.ok("publication", "request", "--work-item", id);
  assert.match(forge.pulls[0].body, /`not_run`/);
  assert.doesNotMatch(forge.pulls[0].body, /proven/);
});
