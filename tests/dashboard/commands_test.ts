import assert from "node:assert/strict";
import { readHistory } from "../../lib/automation/gate/history.ts";
import { newRun } from "../../lib/store/records.ts";
import { insertRun } from "../../lib/store/runs/runs.ts";
import { claude, prints, standIn, withProfiles } from "../agents/stand-ins.ts";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";
import { testServices } from "../support/services/providers.ts";

const NOON = Date.parse("2026-03-02T12:00:00Z");
const at = (minutes) => new Date(NOON + minutes * 60_000);

function recordRuns(box, ...runs) {
  return box.workspace(async ({ store }) => {
    for (const [id, minutes, more] of runs) {
      const times = { startedAt: at(minutes).toISOString(), finishedAt: at(minutes + 1).toISOString() };
      await insertRun(
        store,
        newRun({ id, projectId: "suite", status: "completed", launched: true, ...times, ...more }),
      );
    }
  });
}

const judged = (verdict) => ({ evidence: { verdict, commits: [], checks: [] } });
const costing = (costUsd) => ({ usage: { inputTokens: 90, outputTokens: 10, costUsd } });
const finishing = (componentId, id) => ({
  progress: { workItems: [{ componentId, id, title: "x", status: "done" }], newCommitCount: 0 },
});

async function board(box, ...flags) {
  const { columns } = await box.ok("work-item", "board", ...flags);
  const filled = columns.filter(({ workItems }) => workItems.length > 0);
  return Object.fromEntries(
    filled.map((
      { status, workItems, more },
    ) => [status, [...workItems.map(({ title }) => title), ...more ? ["…"] : []]]),
  );
}

test("the board puts urgent and lately closed items first, across components", async (box) => {
  box.project();
  let minutes = 0;
  const step = (...args) => (box.now = at(minutes++), box.ok("work-item", ...args));
  for (const title of ["a", "b", "c", "old"]) await step("create", "--title", title, "--status", "ready");
  await step("create", "--title", "urgent", "--status", "ready", "--priority", 0, "--component", "addon");
  await step("create", "--title", "waits", "--blocked-by", "local-1", "--blocked-by", "addon:local-1");
  for (const id of ["local-2", "local-3", "local-1"]) await step("update", id, "--status", "done");

  assert.deepEqual(await board(box), { todo: ["waits"], ready: ["urgent", "old"], done: ["a", "c", "b"] });
  assert.deepEqual(await board(box, "--limit", 1), { todo: ["waits"], ready: ["urgent", "…"], done: ["a", "…"] });
  assert.deepEqual(await board(box, "--component", "addon"), { ready: ["urgent"] });
  assert.deepEqual(await board(box, "--search", "OLD"), { ready: ["old"] });
  assert.deepEqual(await board(box, "--status", "todo"), { todo: ["waits"] });
  assert.match((await box.run("work-item", "board")).stdout, /waits \(waits for addon:local-1\)\n/);
  await box.refused("unknown_component", "work-item", "board", "--component", "none");

  await step("claim", "local-4", "--lease-ms", 120_000);
  assert.deepEqual((await board(box)).in_progress, ["old"]);
  box.now = at(60);
  assert.deepEqual(await board(box, "--status", "ready"), { ready: ["urgent", "old"] });
  assert.deepEqual(await board(box, "--status", "in_progress"), {});
});

testServices("the board shows a service's items beside local ones", async (box) => {
  await box.item("Remote", "--status", "ready");
  await box.item("Local", "--status", "ready", "--priority", 0, "--component", "addon");
  assert.deepEqual(await board(box), { ready: ["Local", "Remote"] });
});

testServices("a tracker that cannot be read is not shown as an empty one", async (box, fake) => {
  await box.item("Local", "--status", "ready", "--component", "addon");
  fake.fail(/^GET/, { status: 401, times: Infinity });
  const { components } = await box.ok("status");
  assert.deepEqual(components.map(({ eligibleWorkItemCount }) => eligibleWorkItemCount), [null, 1]);
  assert.match((await box.run("status")).stdout, /core +github +unreadable/);
  const { stdout, stderr } = await box.run("work-item", "board");
  assert.match(stdout, /Local/);
  assert.match(stderr, /The tracker of core cannot be read/);
}, /GitHub/);

test("runs are found by id, outcome, verdict, item and time", async (box) => {
  box.project();
  await recordRuns(
    box,
    ["one", 0, { ...judged("confirmed"), ...finishing("core", "local-1") }],
    ["two", 10, { ...judged("contradicted"), ...finishing("addon", "local-1") }],
    ["three", 20, {
      status: "failed",
      summary: '"verdict":"contradicted" "id":"local-1"',
      ...finishing("core", "local-10"),
    }],
  );
  const ids = async (...flags) => (await box.ok("automation", "find-runs", ...flags)).runs.map(({ id }) => id);
  assert.deepEqual(await ids(), ["three", "two", "one"]);
  assert.deepEqual(await ids("--run-id", "two"), ["two"]);
  assert.deepEqual(await ids("--status", "failed"), ["three"]);
  assert.deepEqual(await ids("--verdict", "contradicted"), ["two"]);
  assert.deepEqual(await ids("--work-item", "1", "--limit", 1), ["one"]);
  assert.deepEqual(await ids("--work-item", "addon:local-1"), ["two"]);
  assert.deepEqual(await ids("--work-item", "local-%"), []);
  assert.deepEqual(await ids("--since", "2026-03-02T13:10+01:00", "--until", at(20).toISOString()), ["two"]);
  assert.equal((await box.ok("automation", "find-runs", "--limit", 2)).more, true);
  assert.match(await box.refused("usage", "automation", "find-runs", "--since", "yesterday"), /--since must be a time/);
});

test("history sums up outcomes, work left and spend as the budget counts it", async (box) => {
  box.project(launching("true", { budget: { maxUsd: 10, windowMs: 3_600_000 } }));
  const step = (minutes, ...args) => (box.now = at(minutes), box.ok("work-item", ...args));
  assert.deepEqual((await box.ok("automation", "history")).periods, []);
  for (const priority of [0, 4]) await step(-600, "create", "--title", "old", "--priority", priority);
  await step(5, "update", "local-1", "--status", "done");
  await step(41, "create", "--title", "short-lived");
  await step(71, "update", "local-3", "--status", "wont_do");
  await step(101, "update", "local-1", "--status", "ready");
  await recordRuns(
    box,
    ["too-old", -30, costing(4)],
    ["one", 1, { ...costing(1), ...judged("confirmed"), ...finishing("core", "local-1") }],
    ["two", 65, { ...costing(2), ...judged("contradicted") }],
    ["refused", 66, { status: "skipped", reason: "usage_limit" }],
    ["gated", 67, { status: "blocked", launched: false, reason: "preflight" }],
    ["three", 110, { status: "failed" }],
  );
  box.now = at(120);
  const { totals, budget, periods } = await box.ok("automation", "history", "--hours", 2);
  assert.deepEqual(totals, {
    runs: 4,
    tokens: 200,
    costUsd: 3,
    outcomes: { completed: 2, failed: 1, blocked: 0, skipped: 1, started: 0 },
    verdicts: { confirmed: 1, unconfirmed: 0, contradicted: 1 },
    itemsFinished: 1,
    unpricedRuns: 2,
  });
  const brief = await box.ok("automation", "history", "--hours", 2, "--totals-only");
  assert.deepEqual([brief.totals, brief.periods], [totals, []]);
  const endingAt = (minutes) => periods.find(({ to }) => to === at(minutes).toISOString());
  assert.deepEqual([0, 10, 45, 75, 105].map((minutes) => endingAt(minutes).openItems), [2, 1, 2, 1, 2]);
  assert.deepEqual([0, 10, 45, 70].map((minutes) => endingAt(minutes).budgetUsed.costUsd), [4, 5, 1, 2]);
  assert.equal(periods.reduce((sum, { runs }) => sum + runs, 0), 4);
  const { runs, tokens, costUsd } = (await box.workspace((each) => readHistory(each, box.now.toISOString()))).spent;
  assert.deepEqual(budget.used, { runs, tokens, costUsd });
  assert.match((await box.run("automation", "history", "--hours", 2)).stdout, /In all +2 completed, 1 failed.*\$3\.00/);

  const used = async () => (await box.ok("automation", "history")).budget.used;
  await box.ok("automation", "resume");
  assert.deepEqual(await used(), { runs: 0, tokens: null, costUsd: null });
  await box.ok("automation", "current-agent", "adopt");
  box.now = at(125);
  await box.ok("automation", "resume");
  assert.equal((await used()).runs, 1, "a run that is under way at a resume still counts");
});

test("tail gives the end of a log, and puts a known program's events into words", async (box) => {
  box.project(launching(`yes filler | head -n 200000; printf '10%%\\r100%%\\nlast'; ${reports()}`));
  await box.item("Work", "--status", "ready");
  await box.refused("unknown_run", "automation", "tail");
  const { runId } = await box.ok("automation", "run-once");
  const { lines, more } = await box.ok("automation", "tail", runId, "--lines", 3);
  assert.deepEqual([lines, more], [["filler", "100%", "last"], true]);

  box.configure(withProfiles(["claude"]));
  standIn(box, "claude", prints(claude.says("m1", "Reading the parser"), claude.result()), reports());
  await box.ok("automation", "run-once");
  const events = await box.ok("automation", "tail");
  assert.deepEqual([events.lines, events.more], [["Reading the parser"], false]);
});

test("conflicts are found between worktrees and with the target, without a handoff", async (box) => {
  box.project();
  const names = [];
  for (const [file, text] of [["shared", "one"], ["shared", "two"], ["README.md", "three"], ["apart", "four"], []]) {
    const { worktree } = await box.ok("worktree", "prepare", "--work-item", (await box.item("Work")).id);
    if (file) box.commit(worktree.worktreePath, file, text);
    names.push(worktree.name);
    if (names.length === 1) assert.deepEqual((await box.ok("worktree", "conflicts")).conflicts, []);
  }
  box.commit("sources/core", "README.md", "moved on");
  const objects = box.git("sources/core", "count-objects");
  const { conflicts, exitCode } = await box.json("worktree", "conflicts");
  assert.deepEqual(conflicts.map(({ worktrees, conflictFiles }) => [worktrees.toSorted(), conflictFiles]), [
    [[names[2]], ["README.md"]],
    [[names[0], names[1]], ["shared"]],
  ]);
  assert.equal(exitCode, 3);
  assert.equal(box.git("sources/core", "count-objects"), objects);
  assert.deepEqual((await box.ok("worktree", "conflicts", "--component", "addon")).conflicts, []);
});

test("status shows the work on the agents' branch until it is merged, or squashed", async (box) => {
  box.project({ components: [component("core", { publication: { targetBranch: "dev-nexus/work" } })] });
  const waiting = async () =>
    (await box.ok("status")).unmergedWork.map(({ componentId, commitCount }) => [componentId, commitCount]);
  assert.deepEqual(await waiting(), []);
  box.git("sources/core", "switch", "--quiet", "--create", "dev-nexus/work");
  assert.deepEqual(await waiting(), []);
  for (const file of ["a", "b"]) box.commit("sources/core", file);
  box.git("sources/core", "switch", "--quiet", "main");
  assert.deepEqual(await waiting(), [["core", 2]]);
  assert.match((await box.run("status")).stdout, /core +2 commits +dev-nexus\/work +main/);
  box.git("sources/core", "merge", "--quiet", "--squash", "dev-nexus/work");
  box.git("sources/core", "commit", "--quiet", "--message", "All of it");
  assert.deepEqual(await waiting(), []);
});
