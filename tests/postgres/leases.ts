import assert from "node:assert/strict";
import { signalProcess } from "../../lib/system/processes/tree.ts";
import { isAlive, launching, pidIn, reports, UNTIL_GO } from "../support/agents.ts";
import { until } from "../support/sandbox.ts";
import { clusterTest, on, outlastLeases, serverTest } from "./support/hosts.ts";

const CLAIM_AND_WAIT = `dev-nexus work-item claim local-1; echo $$ > pid; ${UNTIL_GO}`;
/** By default, for longer than any test takes. */
const leased = (command, leaseMs = 3_600_000) => launching(command, { lock: { leaseMs } });
const runs = async (box) => (await box.ok("automation", "runs")).runs.filter(({ launched }) => launched);
const eligible = async (box) => (await box.ok("automation", "status")).eligibleWorkItems.length;
const RESULTS = "suite/.git/dev-nexus/unfinished-runs";
const isOnDisk = async (box, summary) =>
  (await box.start(["grep", "-rq", summary, box.path(RESULTS)]).ended).code === 0;
/** Does what every launcher does first, and launches nothing. */
const tidyUp = (box, ...more) => box.ok("automation", "resume", ...more);

serverTest("a host with a wrong clock neither takes a lease early nor stamps a wrong time", async (box) => {
  box.project(launching(null));
  await box.item("Work");
  const inYear = (year) => on(`host-${year}`, { now: () => new Date(`${year}-01-01`) });
  const { workItem } = await box.ok("work-item", "claim", "1", inYear(2001));
  assert(Math.abs(Date.parse(workItem.claim.claimedAt) - Date.now()) < 600_000);
  assert.equal((await box.ok("work-item", "claim", "1", inYear(2999))).claimed, false);
});

clusterTest("every host sees every run, and takes no other's paths or processes for its own", async ({ checkout }) => {
  const config = leased(`echo hello; ${CLAIM_AND_WAIT}; ${reports()}`);
  const [a, b] = [checkout(config), checkout(config)];
  await a.item("Work");
  const running = a.json("automation", "run-once", "--run-id", "far", on("alpha"));
  try {
    await pidIn(a, "suite/pid");
    // The same folder under another name stands for a machine that has the same paths.
    for (const box of [a, b]) {
      const { status, liveRuns } = await box.ok("status", on("beta"));
      assert.deepEqual([status, liveRuns.map(({ host, isLocal }) => [host, isLocal])], ["locked", [["alpha", false]]]);
      assert.match((await box.run("status", on("beta"))).stdout, /far +alpha/);
      assert.match((await box.run("automation", "runs", on("beta"))).stdout, /far +alpha/);
      assert.match(await box.refused("other_host", "automation", "logs", on("beta")), /on alpha/);
    }
    assert.match((await a.run("automation", "logs", on("alpha"))).stdout, /hello/);
    assert.deepEqual((await b.ok("automation", "stop", on("beta"))).stoppedRunIds, ["far"]);
  } finally {
    a.write("suite/go", "");
  }
  assert.equal((await running).reason, "interrupted");
});

clusterTest("a host that cannot renew ends its agent within the lease", async ({ cluster, database, checkout }) => {
  // This takes real time. The agent is killed after 23 seconds, which leaves 7 for a slow machine.
  const config = leased(`trap '' TERM; ${CLAIM_AND_WAIT}`, 30_000);
  const [a, b] = [checkout(config), checkout(config)];
  await a.item("Work");
  const launcher = a.spawn("automation", "run-once", "--json");
  const pid = await pidIn(a, "suite/pid");
  await cluster.stop();
  await until(async () => !await isAlive(a, pid));
  const endedAt = new Date().toISOString();
  launcher.kill("SIGSTOP");
  try {
    await cluster.start();
    const store = await database.open();
    const [{ expires_at }] = await store.all("SELECT expires_at FROM run_locks").finally(store.close);
    assert(endedAt < expires_at, `the agent lived until ${endedAt}, and the lease until ${expires_at}`);
    await outlastLeases(database);
    assert.equal(await eligible(b), 1);
  } finally {
    launcher.kill("SIGCONT");
  }
  await launcher.ended;
  await tidyUp(a);
  assert.deepEqual((await runs(b)).map(({ reason, summary }) => [reason, /lease/.test(summary)]), [[
    "interrupted",
    true,
  ]]);
});

clusterTest("the agent of a killed launcher is fenced off, and later ended", async ({ database, checkout }) => {
  const late = ["update local-1 --status done", "comment local-1 --body late", "create --title late"]
    .map((words) => `dev-nexus work-item ${words} --json | grep -c run_ended >> refusals`).join("; ");
  const config = leased(`${CLAIM_AND_WAIT}; ${late}; echo $$ > tried; sleep 600`);
  const [a, b] = [checkout(config), checkout(config)];
  await a.item("Work");
  const launcher = a.spawn("automation", "run-once", "--run-id", "same");
  const pid = await pidIn(a, "suite/pid");
  launcher.kill("SIGKILL");
  try {
    assert.equal(await eligible(b), 0);
    await outlastLeases(database);
    assert.equal(await eligible(b), 1);
    // Even a new run with the same id gives the old one no rights.
    b.spawn("automation", "run-once", "--run-id", "same", "--command", "echo $$ > pid; sleep 600");
    await pidIn(b, "suite/pid");
    a.write("suite/go", "");
    await pidIn(a, "suite/tried");
    assert.equal(a.read("suite/refusals"), "1\n1\n1\n");
    assert(await isAlive(a, pid), "another host signals no process");
    assert.deepEqual((await runs(b)).map(({ status }) => status), ["skipped", "started"]);
    await tidyUp(a);
    assert(!await isAlive(a, pid));
  } finally {
    if (await isAlive(a, pid)) signalProcess(-pid, "SIGKILL");
  }
});

clusterTest("a loop and its run outlive a restart of the database", async ({ cluster, checkout }) => {
  const box = checkout(leased(`${CLAIM_AND_WAIT}; ${reports()}`));
  await box.item("Work");
  const loop = box.spawn("run", "--max-runs", 2, "--json");
  await pidIn(box, "suite/pid");
  await cluster.stop();
  box.write("suite/go", "");
  await until(() => isOnDisk(box, "all done"));
  await cluster.start();
  assert.deepEqual((await loop.json()).runs.map(({ status }) => status), ["completed", "completed"]);
  assert.deepEqual([...Deno.readDirSync(box.path(RESULTS))], []);
});

clusterTest(
  "a result waits on disk, and is stored even after another host closed its run",
  async ({ cluster, database, checkout }) => {
    const commit = "git -C ../sources/core commit -q --allow-empty -m Work";
    const config = leased(`${commit}; ${CLAIM_AND_WAIT}; ${reports({ summary: "Worth keeping" })}`);
    const [a, b] = [checkout(config), checkout(config)];
    await a.item("Work");
    const launcher = a.spawn("automation", "run-once", "--json");
    await pidIn(a, "suite/pid");
    await cluster.stop();
    a.write("suite/go", "");
    await until(() => isOnDisk(a, "Worth keeping"));
    launcher.kill("SIGTERM");
    const { code, error } = await launcher.json();
    assert.deepEqual([code, /\(completed\) waits in/.test(error)], ["store_unreachable", true], error);
    await cluster.start();
    await outlastLeases(database);
    await tidyUp(b);
    assert.deepEqual((await runs(b)).map(({ reason }) => reason), ["interrupted"]);
    await tidyUp(a);
    assert.deepEqual(
      (await runs(b)).map((
        { status, reason, summary, progress },
      ) => [status, reason, summary, progress.newCommitCount]),
      [["completed", null, "Worth keeping", 1]],
    );
  },
);
