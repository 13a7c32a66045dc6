import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { commitOn, failOn, inRun, outcomesOf, parkingProject, statusOf, storyOf } from "../support/attempts.ts";
import { test } from "../support/sandbox.ts";

const gate = async (box) => (await box.json("automation", "status")).reason;
const setStatus = (box, id, status) => box.ok("work-item", "update", id, "--status", status);

test("an item that crashes its agent is parked before any brake holds, and the rest gets done", async (box) => {
  await parkingProject(box, 2, { backoff: { failureLimit: 1, baseDelayMs: 1, maxDelayMs: 1 } });
  box.install();
  const agent = `item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}; dev-nexus work-item claim $item >/dev/null
    [ $item != local-1 ] || { echo '@all \`oops'; kill -9 $$; }
    dev-nexus work-item update $item --status done; ${reports()}`;
  const { runs } = await box.json("run", "--command", agent);
  assert.deepEqual(runs.map(({ status }) => status), ["failed", "failed", "completed"]);
  const { workItem, attempts, comments: [{ body }] } = await storyOf(box, 1);
  assert.deepEqual([workItem.status, attempts.map(({ parked }) => parked)], ["blocked", [false, true]]);
  assert.match(body, /parked this item after 2 attempts[^]*`The agent [^`]*@all oops`[^]*--status ready/);
  assert.deepEqual([await statusOf(box, 2), await gate(box)], ["done", "idle"]);
});

test("a parked item's runs leave the backoff, and its retries do not double it", async (box) => {
  await parkingProject(box, 2, { agent: { maxAttemptsPerItem: 4 }, backoff: { baseDelayMs: 60_000 } });
  for (const _ of [1, 2, 3]) {
    const { finishedAt, nextRunNotBefore } = await failOn(box, 1);
    assert.deepEqual([Date.parse(nextRunNotBefore) - Date.parse(finishedAt), await gate(box)], [60_000, "backoff"]);
    box.now = new Date(nextRunNotBefore);
  }
  assert.deepEqual([(await failOn(box, 1)).nextRunNotBefore, await gate(box)], [null, null]);
});

test("an item that is only ever released is parked, and causes no stall", async (box) => {
  await parkingProject(box, 2, { agent: { maxAttemptsPerItem: 3, relaunch: { maxStalledRuns: 2 } } });
  for (const _ of [1, 2, 3]) await inRun(box, "completed", (agent) => agent("work-item", "claim", 1));
  assert.deepEqual([await statusOf(box, 1), await gate(box)], ["blocked", null]);
});

test("the count restarts when the item leaves blocked, or lands", async (box) => {
  await parkingProject(box, 1, { backoff: { failureLimit: 9, baseDelayMs: 1, maxDelayMs: 1 } });
  const failsAndIs = async (status) => {
    await failOn(box, 1);
    assert.equal(await statusOf(box, 1), status);
  };
  await failsAndIs("ready");
  await failsAndIs("blocked");
  await setStatus(box, 1, "ready");
  await failsAndIs("ready");
  for (const status of ["blocked", "ready"]) await setStatus(box, 1, status);
  await failsAndIs("ready");
  await inRun(box, "completed", async (agent) => {
    await commitOn(box, agent, "local-1");
    await agent("worktree", "merge", "local-1");
  });
  await setStatus(box, 1, "ready");
  await failsAndIs("ready");
  await failsAndIs("blocked");
});

test("three items in a row that are parked or blocked are a brake, which resume releases", async (box) => {
  await parkingProject(box, 7, { agent: { maxAttemptsPerItem: 1 } });
  const sets = (id, status) => inRun(box, "completed", (agent) => agent("work-item", "update", id, "--status", status));
  await failOn(box, 1);
  await sets(2, "blocked");
  await sets(3, "done");
  await failOn(box, 4);
  await sets(5, "blocked");
  assert.equal(await gate(box), null);
  await failOn(box, 6);
  const { reason, summary } = await box.json("automation", "status");
  assert.equal(reason, "blocked_items");
  assert.match(summary, /3 items in a row .*core:local-4, core:local-5, core:local-6/);
  assert.equal((await box.run("run")).code, 3);
  await box.ok("automation", "resume");
  assert.equal(await gate(box), null);
});

test("failures that belong to no item, or each to another, still reach the failure limit", async (box) => {
  await parkingProject(box, 4);
  for (const _ of [1, 2, 3]) await inRun(box, "failed");
  assert.deepEqual([await gate(box), await outcomesOf(box, 1)], ["failure_limit", []]);
  await box.ok("automation", "resume");
  for (const id of [1, 2, 3, 4]) await failOn(box, id);
  assert.equal(await gate(box), "failure_limit");
});

test("without the setting nothing is parked, doctor says so, and init writes it", async (box) => {
  box.project(launching("true"));
  await box.item("Bad", "--status", "ready");
  for (const _ of [1, 2, 3]) await failOn(box, 1);
  assert.deepEqual([await statusOf(box, 1), await gate(box)], ["ready", "failure_limit"]);
  assert.match((await box.run("doctor")).stdout, /lacks agent\.maxAttemptsPerItem/);
  const config = box.readJson((await box.ok("init", box.repository("app"))).projectConfigPath);
  assert.equal(config.automation.agent.maxAttemptsPerItem, 2);
});
