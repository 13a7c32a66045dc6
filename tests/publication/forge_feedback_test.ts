import assert from "node:assert/strict";
import { forgeOf } from "../../lib/publication/forges/forge.ts";
import { actionsExcerpt, traceExcerpt } from "../../lib/publication/forges/log-excerpt.ts";
import { FORGES, projectOnForge } from "../support/forges.ts";
import { test } from "../support/sandbox.ts";
import { FakeService } from "../support/services/server.ts";

const CORE = "sources/core";
const MARKER = `<!-- dev-nexus:${"0".repeat(36)} -->`;
const FORBIDDEN = { status: 403, times: 99, body: { message: "Forbidden" } };

/** One open request from the branch `lexer`. Each use of the adapter is in a workspace of its own, like a new run. */
function start(box, provider, fields = {}) {
  const setting = projectOnForge(box, provider);
  box.git(CORE, "switch", "--quiet", "--create", "lexer");
  box.commit(CORE, "a.txt");
  box.git(CORE, "push", "--quiet", "origin", "lexer");
  const { number } = setting.forge.open({ branch: "lexer", ...fields });
  const warnings = [];
  const use = (work, host) =>
    box.workspace(async (workspace) => work(await forgeOf(workspace, workspace.project.primary)), host);
  const read = async () => (await use((forge) => forge.feedback([number], warnings))).get(number);
  return {
    ...{ ...setting, number, use, read, warnings },
    checks: async () => listed((await read()).checks),
    logOf: async (name) => {
      const check = (await read()).checks.find((each) => each.name === name);
      return use((forge) => forge.checkLog(check));
    },
    status: async () => (await box.ok("publication", "status")).branches[0].request,
  };
}

const listed = (checks) => checks.map(({ name, status }) => `${name} ${status}`).sort();
const person = (login, hasWriteAccess) => ({ login, isBot: false, hasWriteAccess });

for (const provider of FORGES) {
  test(`${provider}: feedback has the head's checks, a failed step's log, conflicts and the state`, async (box) => {
    const { forge, number, use, read, checks, logOf, service } = start(box, provider);
    forge.isComputing = true;
    const fresh = await read();
    assert.deepEqual([fresh.state, fresh.checks, fresh.mergeable], ["open", [], null]);
    forge.isComputing = false;

    forge.check("lint", null);
    forge.check("tests", "failure", { log: `\x1b[31mexpected 2\x1b[0m\nwith ${service.token}` });
    const running = await read();
    assert.deepEqual([listed(running.checks), running.checksFinished], [["lint pending", "tests failed"], false]);
    assert.match(await logOf("tests"), /^(Run|\$) tests\nexpected 2\nwith \[token\]\n.*exit code 1\.?$/);
    forge.check("lint", "success");
    forge.check("tests", "failure", { log: null });
    const again = await read();
    assert.deepEqual([listed(again.checks), again.checksFinished], [["lint passed", "tests failed"], true]);
    assert.notEqual(...[running, again].map(({ checks }) => checks.find(({ name }) => name === "tests").id));
    assert.match(await logOf("tests"), /has expired/);
    service.fail(/(logs|trace)$/, FORBIDDEN);
    assert.match(await logOf("tests"), /may not read this log/);

    const pushed = forge.pushAs(number, "b.txt");
    assert.doesNotMatch((await checks()).join(), /passed|failed/, "an older commit's checks say nothing of this one");
    assert.deepEqual([(await read()).headCommit, (await read()).mergeable], [pushed, true]);
    forge.conflict(number, "a.txt", "theirs\n");
    assert.equal((await read()).mergeable, false);
    forge.close(number);
    const found = await use((forge) => forge.feedback([404, number], []));
    assert.deepEqual([...found].map(([key, { state }]) => [key, state]), [[number, "closed"]]);
  });

  test(`${provider}: feedback has standing verdicts and open threads, with who wrote them`, async (box) => {
    const { forge, number, read, service, warnings } = start(box, provider);
    forge.review(number, "stranger", "approved");
    forge.review(number, "lead", "changes_requested", "Name this", { summary: "Nearly" });
    const [thread] = forge.threadsOf(number);
    for (const login of ["stranger", forge.bot, null]) forge.replyTo(thread, login, "x".repeat(9000));
    forge.startThread(number, "lead", "Keep this", { path: "old.txt", line: 9, isDeleted: true });
    forge.resolve(forge.startThread(number, "lead", "Settled"));
    forge.startThread(number, "octo", "Not for all", { isDraft: true, internal: true });
    const { verdicts, threads } = await read();
    assert.deepEqual(verdicts.map(({ author, state, summary }) => [author, state, summary]), [
      [person("stranger", false), "approved", null],
      [person("lead", true), "changes_requested", "Nearly"],
    ]);
    const places = (threads) => threads.map(({ path, line, isOutdated }) => `${path}:${line} ${isOutdated}`);
    assert.deepEqual(places(threads), ["a.txt:3 false", "old.txt:9 false"]);
    const [lead, stranger, bot, deleted] = threads[0].comments;
    assert.deepEqual([lead.author, lead.body, stranger.author], [
      person("lead", true),
      "Name this",
      verdicts[0].author,
    ]);
    assert.deepEqual([bot.author.login, bot.author.isBot, bot.body.length], [forge.bot, true, 4000]);
    assert.equal(deleted.author.hasWriteAccess, false);

    forge.pushAs(number, "b.txt");
    const pushed = await read();
    assert.deepEqual([places(pushed.threads), pushed.verdicts], [["a.txt:3 true", "old.txt:9 true"], verdicts]);
    forge.resolve(thread);
    assert.deepEqual(places((await read()).threads), ["old.txt:9 true"]);

    forge.review(number, "lead", "changes_requested", undefined, { summary: "Still not" });
    service.fail(/permission$|members/, FORBIDDEN);
    const second = (await read()).verdicts[1];
    assert.deepEqual([second.id === verdicts[1].id, second.summary], [false, "Still not"]);
    assert.deepEqual([second.author.hasWriteAccess, /whether lead has write/.test(warnings.join())], [false, true]);
    service.recover();
    assert.equal((await read()).verdicts[1].author.hasWriteAccess, true);
  });

  test(`${provider}: long lists of checks, threads and comments are read to their end`, async (box) => {
    const { forge, number, read, tipOf } = start(box, provider);
    const commit = tipOf("lexer");
    const thread = forge.startThread(number, "lead", "First");
    const review = forge.pull(number).reviews[0];
    for (let index = 1; index <= 101; index++) {
      forge.check(`job ${index}`, "success", { commit });
      forge.commitStatus(`status ${index}`, "success", { commit });
      forge.replyTo(thread, "lead", `Reply ${index}`, { review });
      forge.threadsOf(number).push({ ...thread, id: `more-${index}`, comments: [thread.comments[0]] });
    }
    const { checks, threads } = await read();
    assert.deepEqual([checks.length, threads.length, threads[0].comments.at(-1).body], [202, 102, "Reply 101"]);
    forge.resolve(forge.threadsOf(number).at(-1));
    assert.equal((await read()).threads.length, 101);
  });

  test(`${provider}: a reply is made once and resolves nothing, and a draft is marked ready once`, async (box) => {
    const { forge, number, use, read, service, status } = start(box, provider, { title: "Draft: Lexer", draft: true });
    const thread = forge.startThread(number, "lead", "Name this");
    const reply = (key, id = thread.id) => use((forge) => forge.replyOnce(number, id, "Done.\n/merge", key));
    assert.deepEqual([await reply("one"), await reply("one"), await reply("one", "gone")], [true, false, false]);
    assert.deepEqual([thread.comments.length, thread.isResolved, service.quickActions ?? []], [2, false, []]);
    assert.deepEqual((await status()).reviews.map(({ reviewer }) => reviewer), ["lead"], "our reply is no review");

    // The reply is stored, but its answer is lost.
    service.beforeRequest = (request) => {
      if (service.writes.includes(request)) service.fail(/^POST/, { status: 502, stored: true });
    };
    await assert.rejects(reply("two"), /502/);
    service.beforeRequest = undefined;
    assert.deepEqual([await reply("two"), thread.comments.length], [false, 3]);

    thread.comments[2].author = "stranger";
    assert.equal(await reply("two"), true, "an outsider cannot hold a reply back with its marker");
    forge.replyTo(thread, "octo", "A person, with the same account");
    forge.replyTo(thread, "lead", `Another host\n\n${MARKER}`);
    const { comments } = (await read()).threads[0];
    assert.deepEqual(comments.map(({ isOurs }) => isOurs), [false, true, false, true, false, true]);

    forge.conflict(number, "a.txt", "theirs\n");
    assert.deepEqual([(await read()).draft, (await read()).mergeable], [true, false]);
    forge.isComputing = true;
    assert.equal((await read()).mergeable, null);
    const writes = service.writes.length;
    for (const _ of [1, 2]) assert.equal((await use((forge) => forge.markReady(number))).draft, false);
    assert.deepEqual([(await read()).draft, service.writes.length], [false, writes + 1]);
  });
}

test("github: an idle poll of 20 requests costs 1 of the quota, or 2 if the token may not read checks", async (box) => {
  const { forge, use, service, tipOf } = start(box, "github");
  const commit = tipOf("lexer");
  while (forge.pulls.length < 20) forge.open({ branch: "lexer" });
  const numbers = forge.pulls.map(({ number }) => number);
  for (const number of numbers.slice(0, 3)) forge.review(number, "lead", "changes_requested", "Name this");
  forge.check("tests", "success", { commit });
  const poll = async () => {
    const [quota, sent] = [forge.quotaUsed(), service.requests.length];
    assert.equal((await use((forge) => forge.feedback(numbers, []))).size, 20);
    return { cost: forge.quotaUsed() - quota, paths: service.requests.slice(sent).map(({ path }) => path) };
  };
  await poll();
  assert.deepEqual(await poll(), { cost: 1, paths: ["!/api/graphql"] });
  forge.replyTo(forge.threadsOf(2)[0], "lead", "And this");
  assert.deepEqual((await poll()).paths.join().match(/pulls\/\d+/g), ["pulls/2"]);
  forge.forbidden = ["checks"];
  forge.check("slow", null, { commit });
  await poll();
  assert.equal((await poll()).cost, 2);
});

test("github: superseded runs do not count, but another workflow's job of the same name does", async (box) => {
  const { forge, checks, status, read, tipOf } = start(box, "github");
  forge.check("tests", "failure");
  forge.check("tests (${{ matrix.os }})", "cancelled");
  forge.check("tests", "success", { run: 2 });
  for (const conclusion of ["failure", "success"]) forge.check("circle", conclusion, { app: "circleci" });
  assert.deepEqual(listed((await status()).checks), ["circle passed", "tests passed"]);
  forge.check("tests", "failure", { event: "push" });
  forge.check("tests", "failure", { workflow: 2, job: "first" });
  forge.check("tests", "success", { workflow: 2, job: "second" });
  assert.equal((await checks()).filter((each) => each === "tests failed").length, 2);

  const commit = tipOf("lexer");
  forge.emptyRuns.push(
    { commit, workflow: 3, conclusion: "startup_failure" },
    { commit, workflow: 4, conclusion: "action_required" },
  );
  box.now = new Date(Date.now() + 180_000);
  const late = await read();
  assert.deepEqual(listed(late.checks).slice(0, 2), ["Workflow 3 failed", "Workflow 4 pending"]);
  assert.equal(late.checksFinished, true, "a run that waits for approval holds back no other feedback");
});

test("github: a list of checks that the token may not read hides nothing else, and is no pass", async (box) => {
  const { forge, checks, status, logOf, read } = start(box, "github");
  forge.check("tests", "failure", { log: "expected 2" });
  forge.commitStatus("lint", "success");
  const { id } = (await read()).checks[0];
  forge.forbidden = ["statuses"];
  assert.deepEqual(listed((await status()).checks), [
    "commit statuses, which this token may not read pending",
    "tests failed",
  ]);
  forge.forbidden = ["checks"];
  assert.deepEqual(await checks(), [
    "check runs from outside Actions, which this token may not read unknown",
    "lint passed",
    "tests failed",
  ]);
  assert.deepEqual([(await read()).checks[0].id, (await read()).checksFinished], [id, true]);
  assert.match(await logOf("tests"), /expected 2/);
  forge.check("tests", "success");
  assert((await checks()).includes("tests passed"));

  forge.forbidden = ["actions"];
  assert.deepEqual(await checks(), ["lint passed", "tests passed"]);
  forge.check("build", "failure", { workflow: 2 });
  forge.check("build", "success", { workflow: 3 });
  assert((await checks()).includes("build failed"));
});

test("github: a log's host gets no token, and another CI is quoted from its output", async (box) => {
  const { forge, logOf } = start(box, "github");
  const storage = new FakeService("storage", "/none", "").attachTo(box);
  forge.serveLogs(storage);
  forge.check("tests", "failure", { log: "expected 2" });
  const annotations = [{ path: "a.txt", line: 1, message: "Old", level: "notice" }, {
    path: "a.txt",
    line: 4,
    message: "Bad",
  }];
  forge.check("circle", "failure", { app: "circleci", output: { title: "1 failed", summary: "See" }, annotations });
  forge.commitStatus("jenkins", "failure", { log: "Build 7 broke" });
  assert.match(await logOf("tests"), /expected 2/);
  assert.deepEqual(storage.requests.map(({ headers }) => headers.authorization), [undefined]);
  assert.deepEqual([await logOf("circle"), await logOf("jenkins")], ["1 failed\nSee\na.txt:4: Bad", "Build 7 broke"]);
});

test("github: a dismissed review revives no earlier one, and a verdict has what its reviewer said", async (box) => {
  const { forge, number, read, status, service } = start(box, "github");
  const asked = await box.ok(
    ..."coordination request --intent review --question Well? --post --target".split(" "),
    `gh-pr:${number}`,
  );
  const answer = async () => (await box.ok("coordination", "request", "--request-id", asked.record.id)).record.status;
  forge.review(number, "lead", "approved");
  const objection = forge.review(number, "lead", "changes_requested");
  service.addComment(number, "Split it up", "lead");
  service.addComment(number, "Add my link", "stranger");
  assert.equal((await read()).verdicts[0].summary, "Split it up");
  assert.equal(await answer(), "changes_requested");
  forge.dismiss(objection);
  assert.deepEqual([(await status()).reviewDecision, (await read()).verdicts], ["waiting", []]);
  assert.equal(await answer(), "answered", "only the plain comment is left");
  forge.review(number, "lead", "approved");
  assert.equal((await status()).reviewDecision, "approved");
});

test("gitlab: an older commit's pipeline is no pass, unless it ran on a merge of the head", async (box) => {
  const { forge, number, status, tipOf } = start(box, "gitlab");
  const statuses = async () => (await status()).checks.map(({ status }) => status);
  const before = tipOf("lexer");
  forge.check("tests", "success");
  const head = forge.pushAs(number, "b.txt");
  assert.deepEqual(await statuses(), ["pending"]);
  const [sha, ref] = ["f".repeat(40), `refs/merge-requests/${number}/merge`];
  for (
    const [fields, parent, expected] of [
      [{ ref, source: "merge_request_event" }, head, "passed"],
      [{ ref, source: "merge_request_event" }, before, "pending"],
      [{ ref, source: "push" }, head, "pending"],
      [{ ref: ref.replace(/merge$/, "train"), source: "merge_request_event" }, before, "passed"],
    ]
  ) {
    Object.assign(forge, { pipelineFields: { sha, ...fields }, parents: { [sha]: [parent] } });
    assert.deepEqual(await statuses(), [expected], JSON.stringify(fields));
  }
});

test("gitlab: a manual pipeline hides no failed job, also in a child pipeline or from outside", async (box) => {
  const { forge, status, read, checks, logOf, service } = start(box, "gitlab");
  forge.check("build", "success");
  forge.pipelineFields = { status: "failed", yaml_errors: "jobs config is wrong" };
  assert.equal(await logOf("pipeline"), "jobs config is wrong");
  forge.pipelineFields = {};
  forge.check("gate", "manual");
  forge.check("deploy", "created");
  forge.check("tests", "failure");
  forge.check("flaky", "failure", { allowFailure: true });
  forge.check("preview", "manual", { allowFailure: true });
  forge.check("links", null, { child: "docs" });
  forge.commitStatus("scan", "failure", { log: "2 findings" });
  assert.equal((await read()).checksFinished, false);
  forge.check("links", "failure", { log: "dead link" });
  const { checks: shown } = await status();
  assert.deepEqual(listed(shown), ["pipeline failed"], "scripts find the pipeline as one check");
  assert.deepEqual(listed(shown[0].jobs), [
    ...["build passed", "deploy pending", "docs: links failed", "flaky skipped", "gate pending", "preview skipped"],
    ...["scan failed", "tests failed"],
  ]);
  assert.equal((await read()).checksFinished, true);
  assert.match(await logOf("docs: links"), /dead link/);
  assert.equal(await logOf("scan"), "2 findings");
  service.fail(/jobs$|bridges$|statuses$/, FORBIDDEN);
  assert.match((await checks()).join(), /may not read unknown,pipeline pending$/);
});

test("gitlab: a thread leaves out system notes, and may have no file", async (box) => {
  const { forge, number, read } = start(box, "gitlab");
  const thread = forge.startThread(number, "lead", "Why at all?", { path: null });
  forge.replyTo(thread, "lead", "changed this line in version 2", { system: true });
  const [{ path, line, isOutdated, comments }] = (await read()).threads;
  assert.deepEqual([path, line, isOutdated, comments.map(({ body }) => body)], [null, null, false, ["Why at all?"]]);
});

// The clock moves during the call here, and a database's clock would not follow.
test("gitlab: opening a request waits until GitLab knows the pushed branch, but not for ever", async (box) => {
  const { forge, number, use, service } = start(box, "gitlab");
  forge.close(number);
  const open = () => use((forge) => forge.openPull("lexer", { title: "T", body: "", targetBranch: "main" }, false));
  const knownAfter = (seconds) => {
    const knownAt = (box.now = new Date()).getTime() + seconds * 1000;
    forge.isBranchUnknown = () => box.now < knownAt && (box.now = new Date(box.now.getTime() + 20_000));
  };
  knownAfter(600);
  await assert.rejects(open(), /source_branch: does not exist/);
  knownAfter(40);
  assert.deepEqual([(await open()).number, service.writes.length], [2, 6]);
}, { onServer: false });

Deno.test("an excerpt has the end of each failed step, and is limited in size", () => {
  const step = (name, ...lines) => [`##[group]Run ${name}`, "##[endgroup]", ...lines].join("\n");
  const noise = Array.from({ length: 5000 }, (_, index) => `line ${index}`);
  const log = [
    step("install", "fine"),
    step("tests", ...noise, "y".repeat(99_999), "##[error]a.ts: wrong", "1 failed", "##[error]Exit code 1", "later"),
    step("upload", "##[error]No files"),
    "Post job cleanup.",
    ...noise,
  ].join("\n");
  const excerpt = actionsExcerpt(log);
  assert.match(excerpt, /^Run tests\n…\n[^]*line 4999\ny+…\n.*wrong\n1 failed\n.*code 1\n\nRun upload\n.*No files$/);
  for (const text of [excerpt, actionsExcerpt(noise.join("\n")), traceExcerpt(noise.join("\n"))]) {
    assert(text.length <= 6000 && text.includes("line 4999"));
  }
  const time = "2026-08-10T13:32:58.212878Z";
  assert.equal(traceExcerpt(`${time} 01O 10%\r100%\r\n${time} 01O half \n${time} 01O+a line\n`), "100%\nhalf a line");
});
