import assert from "node:assert/strict";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { test, until } from "../support/sandbox.ts";

const several = (box, maxConcurrentRuns, more = {}) =>
  box.project(launching(null, { lock: { maxConcurrentRuns }, ...more }));
const addItems = async (box, count) => {
  for (let n = 1; n <= count; n++) await box.item(`Work ${n}`, "--status", "ready");
};
const adopt = (box, id) => box.json("automation", "current-agent", "adopt", "--run-id", id);
const claim = (box, runId, id) => box.ok("work-item", "claim", id, "--run-id", runId);
const finish = (box, id) => box.ok("work-item", "update", id, "--status", "done");
const record = async (box, id) =>
  (await box.ok("automation", "current-agent", "record", "--run-id", id, "--status", "completed", "--summary", "Over"))
    .run;
const gate = async (box) => (await box.ok("automation", "status")).reason;

test("of six launchers that start together, three run, each with its own context", async (box) => {
  several(box, 3);
  await addItems(box, 8);
  const agent = `cp "$DEV_NEXUS_AGENT_CONTEXT_FILE" "seen-$DEV_NEXUS_RUN_ID"; ${UNTIL_GO}`;
  const ended = [];
  const launchers = [1, 2, 3, 4, 5, 6].map((n) =>
    box.json("automation", "run-once", "--run-id", `r${n}`, "--command", `${agent}; ${reports()}`)
      .then((result) => ended.push(result))
  );
  try {
    await until(() => ended.length >= 3);
    assert.deepEqual(ended.map(({ reason }) => reason), ["locked", "locked", "locked"]);
    const { liveRuns, summary } = await box.ok("status");
    assert.deepEqual(liveRuns.map(({ state, isLocal }) => [state, isLocal]), Array(3).fill(["running", true]));
    assert.match(summary, /3 runs are under way/);
  } finally {
    box.write("suite/go", "");
    await Promise.all(launchers);
  }
  assert.deepEqual(ended.slice(3).map(({ status }) => status), Array(3).fill("completed"));
  for (const { runId } of ended.slice(3)) assert.equal(box.readJson(`suite/seen-${runId}`).runId, runId);
  assert(!box.exists("suite/.dev-nexus/automation/run.lock"));
});

test("no more runs start than there are unclaimed eligible items, whatever the selector's limit", async (box) => {
  several(box, 8, { selector: { limit: 1 } });
  await addItems(box, 3);
  const racers = await Promise.all(["a", "b", "c", "d", "e"].map((id) => adopt(box, id)));
  const started = racers.filter(({ shouldProceed }) => shouldProceed).map(({ runId }) => runId);
  assert.equal(started.length, 3);
  await claim(box, started[0], "local-1");
  assert.equal(await gate(box), "locked", "two items for two runs without a claim");
  await box.item("More", "--status", "ready");
  assert.deepEqual([(await adopt(box, "f")).shouldProceed, (await adopt(box, "g")).shouldProceed], [true, false]);
});

test("each run has its own claims, and the credit only for its own items", async (box) => {
  several(box, 2);
  await addItems(box, 5);
  await adopt(box, "a");
  await adopt(box, "b");
  for (const [runId, id] of [["a", "1"], ["a", "2"], ["b", "3"], ["b", "4"]]) await claim(box, runId, id);
  for (const id of ["1", "3", "5"]) await finish(box, id);
  const moved = ({ progress }) => progress.workItems.map(({ id }) => id);
  assert.deepEqual(moved(await record(box, "a")), ["local-1", "local-5"], "nobody's item goes to the first to end");
  assert.deepEqual((await box.ok("status")).claims.map(({ id, runId }) => [id, runId]), [["local-4", "b"]]);
  assert.equal(box.readJson("suite/.dev-nexus/automation/run.lock").runId, "b");
  assert.deepEqual(moved(await record(box, "b")), ["local-3"]);
});

test("the budget and the pause hold across runs", async (box) => {
  several(box, 8, { budget: { maxRuns: 2 } });
  await addItems(box, 6);
  const racers = await Promise.all(["a", "b", "c", "d"].map((id) => adopt(box, id)));
  assert.deepEqual([racers.filter(({ shouldProceed }) => shouldProceed).length, await gate(box)], [2, "budget"]);
  box.configure(launching(null, { lock: { maxConcurrentRuns: 8 } }));
  await box.ok("automation", "pause");
  assert.deepEqual([(await adopt(box, "e")).shouldProceed, await gate(box)], [false, "paused"]);
});

test("runs that do nothing stall the project beside one that works, and resume releases that", async (box) => {
  several(box, 2, { agent: { relaunch: { maxStalledRuns: 2 } } });
  await addItems(box, 5);
  await adopt(box, "worker");
  for (const n of [1, 2]) {
    await claim(box, "worker", `${n}`);
    await adopt(box, `idler-${n}`);
    await finish(box, `${n}`);
    await record(box, `idler-${n}`);
  }
  assert.equal(await gate(box), "stalled");
  await box.ok("automation", "resume");
  assert((await adopt(box, "next")).shouldProceed);
});

test("maxWorkItems counts what another run finished before this one began", async (box) => {
  several(box, 2, { target: { id: "t", maxWorkItems: 2 } });
  await addItems(box, 5);
  await adopt(box, "a");
  await claim(box, "a", "1");
  await finish(box, "1");
  await adopt(box, "b");
  assert.deepEqual([(await claim(box, "b", "2")).claimed, (await claim(box, "b", "3")).claimed], [true, false]);
});

test("two runs at once cannot have one id", async (box) => {
  several(box, 2);
  await addItems(box, 2);
  await adopt(box, "same");
  await box.refused("run_active", "automation", "run-once", "--run-id", "same", "--command", reports());
});
