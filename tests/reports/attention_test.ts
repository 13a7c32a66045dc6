import assert from "node:assert/strict";
import { completeLandedReviews } from "../../lib/coordination/reviews.ts";
import { siftedLandings } from "../../lib/store/attention/sifted-landings.ts";
import { allLandings, saveLanding } from "../../lib/store/work/landings.ts";
import { stripControls } from "../../lib/system/text/text.ts";
import { connect } from "../mcp/client.ts";
import { launching, reports } from "../support/agents.ts";
import { branchFor } from "../support/branches.ts";
import { projectOnForge } from "../support/forges.ts";
import { component, sqliteTest, test } from "../support/sandbox.ts";
import { testServices } from "../support/services/providers.ts";

const CORE = "sources/core";
const ON_WORK_BRANCH = { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" } };

/** The list, once `status` and the report are seen to agree on it, in JSON and on their pages. */
async function listed(box) {
  const { attention } = await box.ok("status");
  assert.deepEqual((await box.ok("automation", "target-report")).report.attention, attention);
  for (const words of [["status"], ["automation", "target-report"]]) {
    const { stdout } = await box.run(...words);
    assert.equal(stdout.includes("Nothing needs you"), attention.length === 0, stdout);
    for (const { id } of attention.slice(0, 5)) assert(stdout.includes(id), stdout);
  }
  return attention;
}

const kinds = async (box) => (await listed(box)).map(({ kind }) => kind);
const setStatus = (box, id, status) => box.ok("work-item", "update", id, "--status", status);
const runOnce = (box, result) => box.json("automation", "run-once", "--command", reports(result));

async function commitFor(box, id, file = `${id}.txt`) {
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", id);
  box.commit(worktree.worktreePath, file);
  return worktree;
}

test("a blocked item and a question are listed with their remedies, and go with their causes", async (box) => {
  box.project(launching("true"));
  assert.deepEqual(await listed(box), []);
  await box.item("Stuck", "--status", "blocked");
  await box.ok("work-item", "comment", "local-1", "--body", "It needs\na key.");
  await box.ok("coordination", "request", "--intent", "approval", "--question", "May I?");
  const [question, { id: _, ...blocked }] = await listed(box);
  assert.deepEqual(blocked, {
    kind: "item_blocked",
    summary: "core:local-1 is blocked: Stuck\nIt needs a key.",
    remedy: "Once the way is clear, run: dev-nexus work-item update core:local-1 --status ready",
    componentId: "core",
    workItemId: "local-1",
  });
  assert.deepEqual([question.kind, question.summary], ["question", "core waits for approval: May I?"]);
  for (const { remedy } of [question, blocked]) await box.ok(...remedy.split("dev-nexus ")[1].split(" "));
  assert.deepEqual(await listed(box), []);
});

test("a dismissed entry stays away until its cause happens anew, and no agent can dismiss one", async (box) => {
  box.project(launching("true"));
  for (const title of ["Stuck", "Work"]) await box.item(title);
  const cause = async () => {
    await setStatus(box, "local-1", "blocked");
    await runOnce(box, { status: "failed", summary: "It broke" });
    await box.ok("automation", "pause");
  };
  await cause();
  const first = await listed(box);
  assert.deepEqual(first.map(({ kind }) => kind), ["brake", "run_failed", "item_blocked"]);
  assert.match(await box.refused("unknown_entry", "automation", "dismiss", "nope"), /dev-nexus status/);
  await box.ok("automation", "dismiss", first[0].id);
  assert.equal((await box.ok("status")).reason, "paused", "a dismissed brake still holds");
  await box.ok("automation", "dismiss", first[1].id);
  assert.deepEqual((await box.ok("automation", "dismiss", "item_blocked")).attention, []);
  await box.ok("work-item", "comment", "local-1", "--body", "Still thinking");
  assert.deepEqual(await listed(box), []);

  await box.ok("automation", "resume");
  await setStatus(box, "local-1", "ready");
  await cause();
  assert.deepEqual(await kinds(box), ["brake", "run_failed", "item_blocked"]);
  await box.ok("automation", "resume");
  await box.ok(
    "automation",
    "run-once",
    "--command",
    `dev-nexus automation dismiss item_blocked --json > said; ${reports()}`,
  );
  assert.equal(box.readJson("suite/said").code, "inside_run");
  assert.deepEqual(await kinds(box), ["item_blocked"], "a completed run ends run_failed");
});

test("a night of failed runs, a blocked run and a false report each reach the end of the loop", async (box) => {
  box.project(launching("echo out of memory; exit 1", { backoff: { baseDelayMs: 1, maxDelayMs: 1, failureLimit: 2 } }));
  await box.item("Work");
  const { attention, runs } = await box.json("run");
  assert.deepEqual(attention, await listed(box));
  assert.deepEqual(attention.map(({ kind, runId }) => [kind, runId]), [["brake", undefined], [
    "run_failed",
    runs[1].runId,
  ]]);
  assert.match((await box.run(...attention[1].remedy.split("dev-nexus ")[1].split(" "))).stdout, /out of memory/);
  const { stdout } = await box.run("run");
  assert.match(stdout, /Needs you \(2\)[^]*failure limit[^]*The latest run, .* failed/);

  await box.ok("automation", "resume");
  await runOnce(box, { status: "blocked", summary: "No access" });
  assert.match((await listed(box))[0].summary, /was blocked\.\nNo access$/);
  const { runId } = await runOnce(box, { commitIds: ["deadbeef"] });
  await runOnce(box);
  const [entry, ...others] = await listed(box);
  assert.deepEqual([entry.kind, entry.runId, others], ["contradicted", runId, []]);
  assert.match(entry.summary, /deadbeef is in no repository/);
});

test("a run that nobody closed is listed, and a check that overruled a report is listed once", async (box) => {
  box.project(launching("true", { verification: { enforce: true, focusedCommands: ["[ ! -e broken ]"] } }));
  await box.item("Work");
  const listed = async () => (await box.ok("status")).attention.map(({ kind, summary }) => `${kind} ${summary}`);
  const { expiresAt } = await box.ok("automation", "current-agent", "adopt");
  assert.deepEqual(await listed(), []);
  box.now = new Date(Date.parse(expiresAt) + 1000);
  assert.match((await listed()).join(), /^run_failed The run \S+ has not been checked, since the adoption expired/);
  await box.ok("automation", "stop");
  assert.deepEqual(await listed(), []);

  box.now = undefined;
  const { runId } = await box.ok("automation", "current-agent", "adopt");
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", "local-1");
  const result = [
    "--status",
    "completed",
    "--summary",
    "Done",
    "--commit",
    box.commit(worktree.worktreePath, "broken"),
  ];
  await box.json("automation", "current-agent", "record", "--run-id", runId, ...result);
  assert.deepEqual((await listed()).map((entry) => entry.split(" ")[0]), ["contradicted"]);
});

test("a failed preflight and a broken lock file are listed, but no profile that nobody launches", async (box) => {
  const agent = { coordinatorProfileId: "claude", profiles: [{ id: "claude", executor: "claude" }] };
  box.project(launching(undefined, { agent }));
  assert.deepEqual(await listed(box), [], "without work, nothing is held up");
  await box.item("Work");
  const [entry] = await listed(box);
  assert.match(`${entry.kind} ${entry.summary}`, /^brake Preflight failed.*\n.*claude/);
  assert.deepEqual((await box.ok("run", "--max-runs", 1, "--command", reports())).attention, []);
  assert.deepEqual(await listed(box), []);
  assert.deepEqual((await box.json("run")).attention.map(({ kind }) => kind), ["brake"]);
  assert.deepEqual(await kinds(box), ["brake"]);

  box.configure(launching(reports()));
  const breakLock = () => box.write("suite/.dev-nexus/automation/run.lock", "{");
  const lock = breakLock();
  assert.match((await listed(box))[0].summary, /lock file cannot be read/);
  await box.ok("automation", "dismiss", "brake");
  Deno.removeSync(lock);
  await setStatus(box, "local-1", "done");
  await box.ok("run");
  breakLock();
  assert.deepEqual(await kinds(box), ["brake"], "the loop saw that the dismissed cause had gone");
});

test("a failed baseline is listed until the checks pass, and the gate never goes by that record", async (box) => {
  const verification = { baseline: true, focusedCommands: [`cat ${box.path("fixed")} || cat fix.txt`] };
  box.project({ ...launching(reports(), { verification }), components: [component("core")] });
  await box.item("Work");
  const run = () => box.json("run", "--max-runs", 1);
  const [entry, ...others] = (await run()).attention;
  assert.deepEqual([entry.kind, entry.componentId, others], ["baseline_failed", "core", []]);
  assert.match(entry.summary, /fail before any change[^]*No such file/);
  await run();
  assert.deepEqual([await listed(box), (await box.ok("status")).status], [[entry], "ready"]);
  await box.ok("automation", "dismiss", entry.id);

  box.write("fixed", "");
  assert.equal((await run()).runCount, 1);
  Deno.removeSync(box.path("fixed"));
  box.commit(CORE, "other.txt");
  await run();
  assert.deepEqual(await kinds(box), ["baseline_failed"]);
  await box.ok("worktree", "merge", (await commitFor(box, "local-1", "fix.txt")).name);
  assert.deepEqual(await listed(box), [], "a merge that passes has fixed the target branch");
});

test("pending changes are to review, and unlanded or unwanted work needs a person", async (box) => {
  box.project(launching("true", ON_WORK_BRANCH));
  for (const title of ["Landed", "Forgotten"]) await box.item(title);
  await box.item("Next", "--blocked-by", "local-2");
  await box.ok("worktree", "merge", (await commitFor(box, "local-1")).name);
  assert.deepEqual(await listed(box), []);
  assert.match((await box.run("status")).stdout, /To review \(1\)\n.*\n +core:local-1 .*\+1 -0 +Landed/);
  assert.match((await box.run("automation", "target-report")).stdout, /## To review\n\n- core:local-1: Landed/);

  await setStatus(box, "local-1", "wont_do");
  await commitFor(box, "local-2");
  await setStatus(box, "local-2", "done");
  const entries = await listed(box);
  assert.deepEqual(entries.map(({ kind, workItemId }) => [kind, workItemId]), [
    ["unlanded_work", "local-2"],
    ["unwanted_change", "local-1"],
  ]);
  assert.doesNotMatch((await box.run("status")).stdout, /git .* merge dev-nexus\/work/);
  await box.ok("automation", "dismiss", entries[0].id);
  assert.equal((await box.ok("status")).components[0].eligibleWorkItemCount, 1, "what waited for it is free");
  await setStatus(box, "local-1", "done");
  assert.deepEqual(await listed(box), []);
});

test("a flagged change is risky while it is pending, and for good if it landed with no review", async (box) => {
  box.project(launching("true", ON_WORK_BRANCH));
  const land = async (file) =>
    box.ok("worktree", "merge", (await commitFor(box, (await box.item(file)).id, file)).name);
  await land("package-lock.json");
  await land(".github/workflows/ci.yml");
  const [entry, ...others] = await listed(box);
  assert.deepEqual([entry.kind, entry.workItemId, others], ["risky_change", "local-2", []]);
  assert.match(entry.summary, /\(protected_path\): \.github\/workflows\/ci\.yml$/);
  box.git(CORE, "merge", "--quiet", "dev-nexus/work");
  assert.deepEqual(await listed(box), [], "a merge by hand is a decision");

  box.configure(launching("true", { publication: { strategy: "local_only" } }));
  await land(".github/workflows/release.yml");
  assert.match((await listed(box)).map(({ summary }) => summary).join(), /^The change of core:local-3 .*no review/);

  const before = await listed(box);
  await box.workspace(async ({ store }) => {
    const last = (await allLandings(store)).at(-1);
    for (let n = 0; n < 60; n++) {
      await saveLanding(store, { ...last, id: `${n}`, name: `${n}`, workItem: null, files: [] });
    }
  });
  box.now = new Date(Date.now() + 3_600_000);
  await box.ok("run");
  assert.equal((await box.workspace(({ store }) => siftedLandings.get(store))).keptIds.length, 1);
  assert.deepEqual(await listed(box), before, "it is still found once the older landings are no longer read");
  assert.deepEqual((await box.ok("automation", "dismiss", "risky_change")).attention, []);
});

test("a parked item and a commit in the user's checkout are listed, for MCP too", async (box) => {
  const agent = `dev-nexus work-item claim local-1; git -C ${box.path(CORE)} commit -q --allow-empty -m Oops; exit 1`;
  box.project(launching(agent, { agent: { maxAttemptsPerItem: 1 }, ...ON_WORK_BRANCH }));
  await box.item("Poison");
  const { attention } = await box.json("run");
  assert.deepEqual(attention, await listed(box));
  assert.deepEqual(attention.map(({ kind, workItemId }) => [kind, workItemId]), [
    ["checkout_changed", undefined],
    ["run_failed", "local-1"],
    ["item_blocked", "local-1"],
  ]);
  assert.match(attention[2].summary, /\nIt was parked.*exited with code 1/);
  await using client = connect(box);
  assert.deepEqual((await client.call("target_report", { since: "1h" })).report.attention, attention);
  await box.ok(...attention[0].remedy.split("dev-nexus ")[1].split(" "));
  assert.deepEqual(await kinds(box), ["run_failed", "item_blocked"]);
});

test("a worktree or a trash entry that is not where its record says is listed", async (box) => {
  box.project(launching("true"));
  for (const title of ["Deleted", "Trashed"]) await box.item(title);
  const [deleted, trashed] = [await commitFor(box, "local-1"), await commitFor(box, "local-2")];
  await box.ok("worktree", "remove", trashed.name, "--force");
  assert.deepEqual(await listed(box), []);
  const [{ removalId }] = (await box.ok("worktree", "list", "--removed")).removed;
  for (const path of [deleted.worktreePath, box.path(`suite/.git/dev-nexus/trash/${removalId}/files`)]) {
    Deno.removeSync(path, { recursive: true });
  }
  assert.deepEqual((await listed(box)).map(({ kind, workItemId }) => [kind, workItemId]), [
    ["lost_worktree", "local-1"],
    ["lost_worktree", "local-2"],
  ]);
  await box.ok("worktree", "prune");
  await box.ok("worktree", "restore", trashed.name);
  assert.deepEqual(await listed(box), []);
});

test("a pull request that could not be opened, or was closed, is stuck until it is open", async (box) => {
  const { service, forge } = projectOnForge(box, "github");
  const { id, path } = await branchFor(box, "lexer");
  const request = () => box.json("publication", "request", "--work-item", id, "--worktree", path);
  const summaries = async () => (await listed(box)).map(({ kind, summary }) => `${kind} ${summary}`).join();
  service.fail(/^POST .*pulls$/, { status: 403 });
  await request();
  assert.match(await summaries(), /^review_stuck The pull request of core:github-1 .*could not be opened/);
  await request();
  assert.equal(await summaries(), "");
  const sent = service.requests.length;
  assert.equal((await box.ok("automation", "target-report")).report.toReview.length, 1);
  assert.equal(service.requests.length, sent, "the report lists the request without asking the forge");
  for (const [state, expected] of [["closed", /^review_stuck .*closed unmerged\.\nhttp/], ["open", /^$/]]) {
    forge.pulls[0].state = state;
    await box.workspace(completeLandedReviews);
    assert.match(await summaries(), expected);
  }
});

testServices("more blocked items cost no more requests, and the report sends none", async (box, fake) => {
  const requestsFor = async (...words) => {
    const before = fake.requests.length;
    await box.ok(...words);
    return fake.requests.length - before;
  };
  const inReport = async () => (await box.ok("automation", "target-report")).report.attention.map(({ kind }) => kind);
  const { id } = await box.item("First", "--status", "blocked");
  const withOne = await requestsFor("status");
  for (const title of ["Second", "Third"]) await box.item(title, "--status", "blocked");
  assert.deepEqual(await inReport(), ["unreadable", "item_blocked"], "the report says that it may be behind");
  assert.equal(await requestsFor("status"), withOne);
  assert.equal(await requestsFor("automation", "target-report"), 0);
  assert.deepEqual(await kinds(box), ["item_blocked", "item_blocked", "item_blocked"]);

  await box.ok("automation", "dismiss", "item_blocked");
  for (const status of ["ready", "blocked"]) await setStatus(box, id, status);
  assert.deepEqual((await listed(box)).map(({ workItemId }) => workItemId), [id]);
  fake.fail(/./, { status: 401, times: Infinity });
  assert.deepEqual((await listed(box)).map(({ kind, componentId }) => [kind, componentId]), [["unreadable", "core"]]);
});

sqliteTest("a source that cannot be read is an entry, and hides no other", async (box) => {
  box.project(launching("true"));
  await box.item("Stuck", "--status", "blocked");
  await box.workspace(({ store }) => store.run("INSERT INTO settings VALUES ('', 'checkout-change:x', '{')"));
  assert.deepEqual(await kinds(box), ["unreadable", "item_blocked"]);
});

test("the pages fit 80 columns, and a long list is cut in status only", async (box) => {
  box.project(launching(reports({ status: "failed", summary: "It went wrong. ".repeat(20) })));
  await box.item("Work");
  for (let n = 0; n < 7; n++) await box.item(`A title that goes on ${"and on ".repeat(15)}`, "--status", "blocked");
  for (const words of [["run", "--max-runs", 1], ["status"], ["automation", "target-report"]]) {
    const { stdout } = await box.run(...words, { terminal: true });
    assert.deepEqual(stripControls(stdout).split("\n").filter((line) => line.length > 80), []);
    assert.equal(stdout.match(/item_blocked-/g).length, words.length === 2 ? 7 : 5);
  }
});
