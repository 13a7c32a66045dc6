// Real processes throughout: what matters here is what the kernel does.

import assert from "node:assert/strict";
import { leasesOf } from "../../lib/store/runs/leases.ts";
import { allRunLocks } from "../../lib/store/runs/locks.ts";
import { MB } from "../../lib/system/limits.ts";
import { signalProcess } from "../../lib/system/processes/tree.ts";
import { isAlive, launching, pidIn, reports, UNTIL_GO } from "../support/agents.ts";
import { PAUSE, survivingPause } from "../support/polling.ts";
import { test, until } from "../support/sandbox.ts";

/** An agent with a child, a child that ignores TERM, and a daemon that has left both group and parent. */
const TREE = `echo $$ > agent.pid
sh -c 'echo $$ > child.pid; exec sleep 600' &
sh -c 'trap "" TERM; echo $$ > deaf.pid; while :; do sleep 1; done' &
(setsid sh -c 'echo $$ > daemon.pid; exec sleep 600' &)
wait`;
const SLEEPER = "echo $$ > agent.pid; exec sleep 600";
const UNTIL_RELEASED = `echo $$ >> launches; ${UNTIL_GO}; ${reports()}`;

async function withWork(box, command, more = {}) {
  box.project(launching(command, more));
  await box.item("Work");
}

const treePids = (box) =>
  Promise.all(["agent", "child", "deaf", "daemon"].map((name) => pidIn(box, `suite/${name}.pid`)));
const lastRun = async (box) => (await box.ok("automation", "runs")).runs.at(-1);
const gate = (box) => box.ok("automation", "status");

async function assertAllEnded(box, pids) {
  assert.deepEqual(await Promise.all(pids.map((pid) => isAlive(box, pid))), pids.map(() => false));
  assert.equal((await gate(box)).lock.status, "none");
  assert(!box.exists("suite/.dev-nexus/automation/run.lock"));
}

test("a timeout ends the whole process tree, records the run and frees the lock", async (box) => {
  box.allowTool("setsid");
  await withWork(box, TREE);
  const result = await box.json("automation", "run-once", "--timeout-ms", 1500);
  assert.deepEqual([result.exitCode, result.status, result.reason], [3, "failed", "timeout"]);
  await assertAllEnded(box, await treePids(box));
  assert.equal((await lastRun(box)).reason, "timeout");
});

for (const [signal, exitCode, agent] of [["SIGINT", 130, TREE], ["SIGTERM", 143, TREE.replace('trap "" TERM;', "")]]) {
  test(`${signal} ends the whole process tree, and the run is interrupted with no backoff`, async (box) => {
    box.allowTool("setsid");
    await withWork(box, `dev-nexus work-item claim local-1\n${agent}`);
    const launcher = box.spawn("run", "--json");
    const pids = await treePids(box);
    launcher.kill(signal);
    const result = await launcher.json();
    assert.deepEqual([result.exitCode, result.stoppedReason], [exitCode, "interrupted"]);
    await assertAllEnded(box, pids);
    const { status, reason } = await lastRun(box);
    assert.deepEqual([status, reason], ["skipped", "interrupted"]);
    const after = await gate(box);
    assert.deepEqual([after.status, after.backoff.consecutiveFailures, after.targetCycles.activeCycleCount], [
      "ready",
      0,
      0,
    ]);
    assert.equal(after.eligibleWorkItems[0].status, "todo");
  });
}

test("the agent gets TERM, and time to act on it, before KILL", async (box) => {
  await withWork(box, `trap 'sleep 0.2; echo bye > farewell; exit' TERM; echo $$ > agent.pid; sleep 600 & wait`);
  const stop = new AbortController();
  const running = box.json("automation", "run-once", { signal: stop.signal });
  await pidIn(box, "suite/agent.pid");
  stop.abort();
  await running;
  assert.equal(box.read("suite/farewell"), "bye\n");
});

test("a server left in the background neither hangs the run nor outlives it", async (box) => {
  box.allowTool("setsid");
  await withWork(box, `sleep 600 & echo $! > server.pid; setsid sleep 600 & echo $! > daemon.pid; ${reports()}`);
  assert.equal((await box.ok("automation", "run-once")).status, "completed");
  await assertAllEnded(box, [await pidIn(box, "suite/server.pid"), await pidIn(box, "suite/daemon.pid")]);
});

test("an agent that writes its result and never exits is ended, and its result stands", async (box) => {
  await withWork(box, `${reports({ summary: "mine" })}; ${SLEEPER}`, { agent: { resultGraceMs: 200 } });
  const { status, summary } = await box.ok("automation", "run-once");
  assert.deepEqual([status, summary], ["completed", "mine"]);
  await assertAllEnded(box, [await pidIn(box, "suite/agent.pid")]);
});

test("a half-written result does not start the grace period", async (box) => {
  await withWork(box, `echo '{' > "$DEV_NEXUS_AGENT_RESULT_FILE"; ${PAUSE}; ${reports()}`, {
    agent: { resultGraceMs: 1 },
  });
  assert.equal((await survivingPause(box, box.json("automation", "run-once"))).status, "completed");
});

test("silence ends an agent, and output keeps it alive", async (box) => {
  await withWork(box, SLEEPER, { agent: { idleTimeoutMs: 1000 } });
  assert.equal((await box.json("automation", "run-once")).reason, "idle_timeout");
  await assertAllEnded(box, [await pidIn(box, "suite/agent.pid")]);
  box.configure(
    launching(`i=0; while [ $((i += 1)) -le 25 ]; do echo .; sleep 0.1; done; ${reports()}`, {
      agent: { idleTimeoutMs: 2000 },
    }),
  );
  assert.equal((await box.ok("automation", "run-once")).status, "completed");
});

test("the lock is renewed, so a run longer than staleAfterMs keeps it", async (box) => {
  await withWork(box, UNTIL_RELEASED, { lock: { staleAfterMs: 300 } });
  const launcher = box.spawn("automation", "run-once", "--json");
  await until(() => box.exists("suite/launches"));
  const first = (await gate(box)).lock;
  await until(async () => Date.parse((await gate(box)).lock.expiresAt) > Date.parse(first.expiresAt) + 600);
  assert(box.readJson("suite/.dev-nexus/automation/run.lock").expiresAt > first.expiresAt);
  const second = await box.ok("automation", "run-once");
  assert.deepEqual([second.status, second.reason], ["skipped", "locked"]);
  assert.equal(
    (await box.ok("automation", "eligible-work")).eligibleWorkItemCount,
    1,
    "the running agent can see its work",
  );
  box.write("suite/go", "");
  assert.equal((await launcher.json()).status, "completed");
  assert.equal((await box.ok("automation", "runs")).runCount, 1);
});

test("of six launchers started together, one launches", async (box) => {
  await withWork(box, UNTIL_RELEASED);
  const launchers = Array.from({ length: 6 }, () => box.spawn("automation", "run-once", "--json"));
  await until(() => launchers.filter(({ isRunning }) => isRunning).length === 1);
  box.write("suite/go", "");
  const results = await Promise.all(launchers.map((each) => each.json()));
  assert.deepEqual(results.map(({ exitCode, reason }) => `${exitCode} ${reason}`).sort(), [
    ...Array(5).fill("0 locked"),
    "0 null",
  ]);
  assert.equal(box.read("suite/launches").trim().split("\n").length, 1);
});

async function orphanAnAgent(box, more = {}) {
  await withWork(box, `dev-nexus work-item claim local-1; sleep 600 & echo $! > child.pid; ${SLEEPER}`, more);
  const launcher = box.spawn("run");
  const pids = [await pidIn(box, "suite/agent.pid"), await pidIn(box, "suite/child.pid")];
  launcher.kill("SIGKILL");
  await launcher.ended;
  return pids;
}

test("after kill -9 of the launcher no second agent starts while the first lives, and stop ends it", async (box) => {
  const pids = await orphanAnAgent(box);
  await box.item("More work");
  const second = await box.ok("automation", "run-once", "--command", "touch second");
  assert.equal(second.reason, "locked");
  assert.match(second.summary, /launcher .* is gone/);
  assert(!box.exists("suite/second"));
  assert.equal((await box.ok("work-item", "claim", "local-1")).claimed, false);

  assert.equal((await box.ok("automation", "stop")).stoppedRunIds.length, 1);
  await assertAllEnded(box, pids);
  assert.equal((await lastRun(box)).reason, "interrupted");
  assert.equal((await box.ok("work-item", "get", "local-1")).workItem.status, "todo");
});

test("once launcher and agent are both dead, the lock is free at once and the run is interrupted", async (box) => {
  const [agent, child] = await orphanAnAgent(box);
  signalProcess(agent, "SIGKILL");
  await until(async () => !await isAlive(box, agent));
  const seen = await gate(box);
  assert.deepEqual([seen.status, seen.lock.status, seen.targetCycles.lastCycle.status], ["ready", "none", "skipped"]);
  assert.equal((await lastRun(box)).reason, "interrupted");

  assert.equal((await box.ok("automation", "run-once", "--command", reports())).status, "completed");
  await assertAllEnded(box, [child]);
  const { runs } = box.readJson("suite/.dev-nexus/automation/runs.json");
  assert.deepEqual(runs.map(({ status, reason }) => [status, reason]), [["skipped", "interrupted"], [
    "completed",
    null,
  ]]);
});

test("an orphaned agent is ended by the next launcher once its timeout has passed", async (box) => {
  const pids = await orphanAnAgent(box, { agent: { timeoutMs: 3_600_000 } });
  box.now = new Date(Date.now() + 3_601_000);
  assert.equal((await box.ok("automation", "run-once", "--command", reports())).status, "completed");
  await assertAllEnded(box, pids);
});

test("a reused process id fools nothing and is never signalled", async (box) => {
  const pids = await orphanAnAgent(box);
  for (const pid of pids) signalProcess(pid, "SIGKILL");
  const bystander = box.start(["sleep", "600"], { detached: true });
  await box.workspace(async ({ store }) => {
    const [lock] = await allRunLocks(store);
    await leasesOf(store).recordAgent(store, { ...lock, agent: { ...lock.agent, pid: bystander.pid } });
  });
  assert.equal((await gate(box)).status, "ready");
  await box.ok("automation", "stop");
  assert.equal((await lastRun(box)).reason, "interrupted");
  assert(await isAlive(box, bystander.pid));
});

test("stop ends a living launcher's agent, and its loop", async (box) => {
  await withWork(box, SLEEPER);
  const loop = box.spawn("automation", "schedule", "--json");
  const pid = await pidIn(box, "suite/agent.pid");
  await box.ok("automation", "stop");
  await assertAllEnded(box, [pid]);
  const { stoppedReason, exitCode } = await loop.json();
  assert.deepEqual([stoppedReason, exitCode], ["interrupted", 0]);
});

test("output streams to the log, which can be followed and is safe on a terminal", async (box) => {
  await withWork(box, `printf 'early \\033[2Jline\\n'; ${UNTIL_RELEASED}; echo late >&2`);
  const running = box.ok("automation", "run-once", "--run-id", "r1");
  await until(async () => (await box.json("automation", "logs")).log?.includes("early"));
  const following = box.run("automation", "logs", "r1", "--follow");
  box.write("suite/go", "");
  await running;
  assert.equal((await following).stdout, "early line\nlate\n");
  await box.refused("unknown_run", "automation", "logs", "r2");
});

test("a log keeps the first and last 10 MB", async (box) => {
  await withWork(box, `echo first; yes 0123456789abcde | head -c ${35 * MB}; echo last; ${reports()}`);
  const log = box.read((await box.ok("automation", "run-once")).logFile);
  assert(log.startsWith("first\n") && log.endsWith("last\n"));
  const [notice, leftOut] = log.match(/\n\[dev-nexus: (\d+) bytes left out\]\n/);
  assert.deepEqual([log.length - notice.length, Number(leftOut)], [20 * MB, 15 * MB + 11]);
});
