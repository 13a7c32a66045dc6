import assert from "node:assert/strict";
import { later } from "../../lib/system/time.ts";
import { standIn, withProfiles } from "../agents/stand-ins.ts";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { movedBy, running, start, started, WAITS } from "../support/parallel.ts";
import { until } from "../support/sandbox.ts";
import { clusterTest, on, serverTest } from "./support/hosts.ts";

serverTest("under --parallel, one run's checks outlast a lease, and every lease is renewed meanwhile", async (box) => {
  const leaseMs = 4000;
  const verification = { focusedCommands: [`: > "$DEV_NEXUS_PROJECT_ROOT/checking"; ${UNTIL_GO}`], enforce: true };
  await start(box, 3, launching(WAITS, { verification, lock: { leaseMs } }));
  const loop = running(box, "--parallel", 3);
  const [checked, ...others] = await started(box, loop, 3);
  await checked.finishes(reports({ commitIds: [box.commit("sources/core", "work.txt")] }));
  await until(() => box.exists("suite/checking"));

  const store = await box.database.open();
  try {
    const expiries = async () => (await store.all("SELECT expires_at FROM run_locks")).map((row) => row.expires_at);
    const aLeaseLater = later((await expiries()).sort().at(-1), leaseMs);
    await until(async () => (await expiries()).filter((time) => time > aLeaseLater).length === 3);
  } finally {
    await store.close();
  }
  box.write("suite/go", "");
  for (const agent of others) await agent.finishes();
  const result = await loop;
  assert.deepEqual([result.stoppedReason, ...result.runs.map(({ status }) => status)], [
    "no_work",
    ...Array(3).fill("completed"),
  ]);
  assert.deepEqual([checked, ...others].map((agent) => movedBy(result, agent)), [["local-1"], ["local-2"], [
    "local-3",
  ]]);
});

clusterTest(
  "two hosts under --parallel share the items and the dollars, through a restart of the database",
  async (world) => {
    const config = withProfiles(["claude"], { budget: { maxUsd: 8 }, lock: { maxConcurrentRuns: 4 } });
    const hosts = [world.checkout(config), world.checkout(config)];
    for (const box of hosts) {
      box.write("agents/log", "");
      standIn(box, "claude", WAITS);
    }
    for (let n = 1; n <= 4; n++) await hosts[0].item(`Work ${n}`);
    const loops = hosts.map((box, n) => running(box, "--parallel", 2, on(`host-${n}`)));
    const agents = (await Promise.all(hosts.map((box, n) => started(box, loops[n], 2)))).flat();
    assert.deepEqual(agents.map(({ ceilingUsd }) => ceilingUsd), [2, 2, 2, 2]);
    assert.deepEqual(agents.map(({ id }) => id).sort(), ["local-1", "local-2", "local-3", "local-4"]);

    for (const agent of agents) await agent.does("work-item", "update", agent.id, "--status", "done");
    await world.cluster.stop("immediate");
    for (const agent of agents) agent.ends();
    await world.cluster.start();
    for (const { stoppedReason, runs } of await Promise.all(loops)) {
      assert.deepEqual([stoppedReason, ...runs.map(({ status }) => status)], ["no_work", "completed", "completed"]);
    }
  },
);
