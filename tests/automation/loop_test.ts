import assert from "node:assert/strict";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { untilPolled, untilWhileRunning } from "../support/polling.ts";
import { component, sqliteTest, test, until } from "../support/sandbox.ts";

const FIRST = '"${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}"';
const finishesOne = (status = "done") => `dev-nexus work-item update ${FIRST} --status ${status}; ${reports()}`;
const statuses = ({ runs }) => runs.map(({ status }) => status);
const cycles = async (box) => (await box.ok("automation", "target-cycle", "list")).ledger.cycles;

async function withItems(box, count, config) {
  box.project(config);
  for (let number = 1; number <= count; number++) await box.item(`Item ${number}`);
}

test("run relaunches until nothing is eligible, and ends with a summary", async (box) => {
  await withItems(box, 4, launching(`echo working on it; ${UNTIL_GO}; ${finishesOne()}`));
  const { code, stdout, stderr } = await box.runUntilShown([/│ working on it/, /4 eligible items left/], "run");
  assert.equal(code, 0);
  assert.match(stdout, /Stopped after 4 runs .*no_work/);
  assert.match(stderr, /running.* for \d+ s, 4 eligible items left/);
  assert.match(stderr, /│ working on it/);
  assert.deepEqual((await cycles(box)).map(({ status, eligibleWorkItemCount: left }) => `${status} ${left}`), [
    "completed 3",
    "completed 2",
    "completed 1",
    "completed 0",
    "skipped 0",
  ]);
  assert.match((await box.run("status")).stdout, /idle[^]*core +local +0 +0 +0 +0 +0 +4 +0[^]*REPORTED +CHECKED/);
});

const NO_PROGRESS = {
  "doing nothing": "true",
  "commenting": "dev-nexus work-item comment local-1 --body Thinking",
  "claiming an item and giving it back": "dev-nexus work-item claim local-1",
  "closing an item and reopening it": "for s in done todo; do dev-nexus work-item update local-1 --status $s; done",
  "committing our own files":
    'echo $$ > "$DEV_NEXUS_TARGET_STATE_FILE"; git add -f .dev-nexus/automation/target-state.md; git commit -qm Notes',
};
for (const [what, command] of Object.entries(NO_PROGRESS)) {
  test(`${what} is no progress: three such runs stall the loop until resume`, async (box) => {
    await withItems(box, 1, launching(`set -e; ${command}; ${reports()}`));
    const result = await box.json("run");
    assert.deepEqual([result.exitCode, result.stoppedReason, result.brake.kind], [3, "blocked", "stalled"]);
    assert.deepEqual(statuses(result), ["completed", "completed", "completed"]);
    assert.match(result.remedy, /automation resume/);
    assert.deepEqual((await box.json("run")).runs, [], "a restart does not release it");
    assert.equal((await box.ok("automation", "status")).status, "blocked");
    assert.equal((await box.ok("automation", "resume")).status, "ready");
  });
}

const PROGRESS = {
  "an item that became wont_do": finishesOne("wont_do"),
  "an item that became blocked": finishesOne("blocked"),
  "a commit": `cd ../sources/addon; echo $$ > work; git add work; git commit -qm Work; ${reports()}`,
  "a commit in a detached worktree":
    `git -C ../sources/core worktree add -q --detach "$PWD/../w$$"; git -C ../w$$ commit -q --allow-empty -m "Work $$"; ${reports()}`,
};
for (const [what, command] of Object.entries(PROGRESS)) {
  test(`${what} is progress`, async (box) => {
    await withItems(box, 3, launching(command, { agent: { relaunch: { maxStalledRuns: 1 } } }));
    assert.equal((await box.ok("run", "--max-runs", 2)).stoppedReason, "max_runs");
  });
}

test("maxCycles and maxWorkItems hold across restarts and resume, until the target changes", async (box) => {
  await withItems(box, 5, launching(finishesOne(), { target: { id: "a", maxCycles: 1 } }));
  const stop = async () => {
    const { runCount, brake } = await box.json("run");
    return [runCount, brake.kind];
  };
  assert.deepEqual(await stop(), [1, "max_cycles"]);
  assert.match((await box.ok("automation", "resume")).remedy, /Raise automation\.target\.maxCycles/);
  assert.deepEqual(await stop(), [0, "max_cycles"]);
  box.configure(launching(finishesOne(), { target: { id: "b", maxWorkItems: 2 } }));
  assert.deepEqual(await stop(), [2, "max_work_items"]);
});

test("within one run, claims past maxWorkItems are refused", async (box) => {
  const agent = `for i in 1 2; do dev-nexus work-item claim local-$i --json >> claims; done; ${reports()}`;
  await withItems(box, 2, launching(agent, { target: { maxWorkItems: 1 } }));
  await box.ok("automation", "run-once");
  assert.deepEqual(box.read("suite/claims").trim().split("\n").map((line) => JSON.parse(line).claimed), [true, false]);
});

sqliteTest("budget.maxRuns holds until its window has passed, or until resume", async (box) => {
  await withItems(
    box,
    1,
    launching(reports(), { budget: { maxRuns: 2, windowMs: 60_000 }, agent: { relaunch: { maxStalledRuns: 99 } } }),
  );
  box.now = new Date("2030-01-01T00:00:00Z");
  const { runCount, brake } = await box.json("run");
  assert.deepEqual([runCount, brake.kind, brake.releasesAt], [2, "budget", "2030-01-01T00:01:00.000Z"]);
  box.now = new Date(brake.releasesAt);
  assert.equal((await box.json("run")).runCount, 2);
  await box.ok("automation", "resume");
  assert.equal((await box.json("run")).runCount, 2);
});

test("pause lets the current run finish and starts no other", async (box) => {
  await withItems(box, 2, launching(`touch started; ${UNTIL_GO}; ${finishesOne()}`));
  const loop = box.json("run");
  await until(() => box.exists("suite/started"));
  await box.ok("automation", "pause", "--reason", "Release day");
  box.write("suite/go", "");
  const result = await loop;
  assert.deepEqual([statuses(result), result.brake.kind, result.summary], [
    ["completed"],
    "paused",
    "Paused: Release day",
  ]);
  assert.equal((await box.json("automation", "current-agent", "adopt")).shouldProceed, false);
  await box.ok("automation", "resume");
  assert.equal((await box.ok("run")).stoppedReason, "no_work");
});

test("a pause is named by a loop that waits or runs out of ticks, and by the report until resume", async (box) => {
  await withItems(box, 1, launching(reports()));
  await box.ok("automation", "pause");
  const { stdout, stderr } = await box.run("automation", "schedule", "--max-ticks", 2, "--interval-ms", 1);
  assert.match(stderr, /Waiting\. Paused: by request\.\n.*automation resume/);
  assert.match(stdout, /--max-ticks 2 is reached\. Paused: by request\.\n.*automation resume/);
  const blockers = async () =>
    (await box.ok("automation", "target-report")).report.activeBlockers.map(({ message }) => message);
  for (const turnedAway of [["automation", "run-once"], ["run"]]) {
    await box.ok("automation", "pause");
    await box.json(...turnedAway);
    assert.deepEqual(await blockers(), ["Paused: by request."]);
    await box.ok("automation", "resume");
    assert.deepEqual(await blockers(), []);
    assert.match((await box.run("automation", "target-report")).stdout, /Nothing needs you/);
  }
});

test("nothing is launched until there is a commit to start from", async (box) => {
  await withItems(box, 1, launching(reports()));
  const commit = box.git("sources/addon", "rev-parse", "HEAD");
  box.git("sources/addon", "update-ref", "-d", "refs/heads/main");
  const { status, summary } = await box.ok("automation", "status");
  assert.match(`${status} ${summary}`, /^blocked .*addon has no branch main with a commit\. Make a first commit/);
  box.configure({ ...launching(reports()), components: [component("addon"), component("gone")] });
  assert.match((await box.run("run")).stdout, /Preflight failed[^]*The source of gone[^]*addon has no branch/);
  box.configure(launching(reports()));
  box.git("sources/addon", "update-ref", "refs/remotes/origin/main", commit);
  box.git("sources/addon", "pack-refs", "--all");
  Deno.removeSync(box.path("bin/git"));
  assert.equal((await box.ok("automation", "eligible-work")).status, "ready", "and that is seen without Git");
});

test("an agent cannot resume", async (box) => {
  await withItems(
    box,
    1,
    launching(`dev-nexus automation pause; dev-nexus automation resume --json > answer; ${reports()}`),
  );
  assert.equal((await box.json("run")).brake.kind, "paused");
  assert.equal(box.readJson("suite/answer").code, "inside_run");
});

test("an agent that changes the automation block pauses the loop, which shows the change", async (box) => {
  const agent = `sed -i 's/"maxRuns": 5/"maxRuns": 500/' dev-nexus.project.json; ${finishesOne()}`;
  box.write("agent.sh", agent);
  await withItems(box, 2, launching("sh ../agent.sh", { budget: { maxRuns: 5 } }));
  const { runCount, brake, summary } = await box.json("run");
  assert.deepEqual([runCount, brake.kind], [1, "paused"]);
  assert.match(summary, /automation\.budget\.maxRuns was 5 and is now 500/);
});

test("a loop goes on after a failed and a blocked cycle, once backoff allows", async (box) => {
  const agent = `if mkdir once; then exit 1; elif mkdir twice; then ${
    reports({ status: "blocked" })
  }; else ${finishesOne()}; fi`;
  await withItems(box, 2, launching(agent, { backoff: { baseDelayMs: 100 } }));
  const result = await box.ok("automation", "coordinator-loop", "--interval-ms", 20);
  assert.deepEqual([result.stoppedReason, statuses(result)], ["no_work", [
    "failed",
    "blocked",
    "completed",
    "completed",
  ]]);
  const [first, second] = result.runs.map(({ run }) => run);
  assert(second.startedAt >= first.nextRunNotBefore);
});

test("the failure limit ends a loop", async (box) => {
  await withItems(box, 1, launching("exit 1"));
  const result = await box.json("run");
  assert.deepEqual([result.exitCode, result.stoppedReason, result.runCount, result.brake.kind], [
    3,
    "failed",
    3,
    "failure_limit",
  ]);
});

test("no old cycle holds the loop shut", async (box) => {
  await withItems(box, 3, launching(finishesOne()));
  for (const status of ["dispatched", "failed", "blocked"]) {
    await box.ok("automation", "target-cycle", "record", "--status", status);
    const { ticks } = await box.ok("automation", "coordinator-loop", "--max-ticks", 1);
    assert.deepEqual([ticks[0].action, ticks[0].decision.type, ticks[0].targetCycle.status], [
      "launched",
      "launch",
      "completed",
    ]);
  }
});

test("identical idle ticks share one record", async (box) => {
  await withItems(box, 0, launching(reports(), { target: { stopWhenNoEligibleWork: false } }));
  const { ticks, stoppedReason } = await box.ok("automation", "coordinator-loop", "--max-ticks", 5, "--interval-ms", 1);
  assert.deepEqual([stoppedReason, ticks.length], ["max_ticks", 5]);
  assert.deepEqual((await cycles(box)).map(({ status, count }) => [status, count]), [["skipped", 5]]);
});

/** Starts a loop that would sleep for an hour, and waits until it does. */
async function sleepingLoop(box, ...flags) {
  const ended = box.ok("automation", "coordinator-loop", "--interval-ms", 3_600_000, ...flags);
  await until(async () => (await cycles(box)).length > 0);
  return { ended };
}
const PATIENT = { target: { stopWhenNoEligibleWork: false } };

test("a sleeping loop wakes when work arrives", async (box) => {
  await withItems(box, 0, launching(finishesOne(), PATIENT));
  const { ended } = await sleepingLoop(box, "--max-runs", 1);
  await box.item("Not yet", "--status", "blocked");
  await untilPolled(ended, /dev-nexus\.project\.json$/, 2);
  await box.item("New");
  assert.deepEqual((await ended).ticks.map(({ action }) => action), ["skipped", "launched"]);
});

sqliteTest("a sleeping loop wakes when a lease runs out", async (box) => {
  await withItems(box, 1, launching(finishesOne(), PATIENT));
  await box.ok("work-item", "claim", "local-1");
  const { ended } = await sleepingLoop(box, "--max-runs", 1);
  box.now = new Date(Date.now() + 3_601_000);
  assert.deepEqual(statuses(await ended), ["completed"]);
});

test("a loop reads its config again, and outlives one that is broken or a source that is missing", async (box) => {
  await withItems(box, 0, launching("exit 1", PATIENT));
  let warnings = "";
  const { ended } = await sleepingLoop(box, "--max-runs", 1, { onOutput: ({ stderr }) => warnings = stderr });
  box.configure({ ...launching("exit 1", PATIENT), components: [component("core"), component("extra")] });
  await until(async () => (await cycles(box)).at(-1).status === "blocked");
  await box.item("Work");
  box.write("suite/dev-nexus.project.json", "{");
  await untilWhileRunning(ended, () => warnings.includes("Waiting until the config loads again"));
  box.configure(launching(reports({ summary: "from the new config" }), PATIENT));
  assert.equal((await ended).runs[0].summary, "from the new config");
});

test("stop ends a sleeping loop", async (box) => {
  await withItems(box, 0, launching(reports(), PATIENT));
  const { ended } = await sleepingLoop(box);
  await box.ok("automation", "stop");
  assert.equal((await ended).stoppedReason, "interrupted");
});

test("schedule pauses between launches only without whileEligible, and ends when disabled", async (box) => {
  const waits = async (whileEligible) => {
    box.configure(launching(reports(), { agent: { relaunch: { whileEligible, maxStalledRuns: 9 } } }));
    const { ticks } = await box.ok("automation", "schedule", "--max-ticks", 2, "--interval-ms", 30);
    return ticks.map(({ action, waitMs }) => `${action} ${waitMs}`);
  };
  await withItems(box, 1, {});
  assert.deepEqual(await waits(false), ["ran 30", "ran 0"]);
  assert.deepEqual(await waits(true), ["ran 0", "ran 0"]);
  box.configure(launching(reports(), { schedule: { enabled: false } }));
  assert.equal((await box.ok("automation", "schedule")).stoppedReason, "disabled");
});
