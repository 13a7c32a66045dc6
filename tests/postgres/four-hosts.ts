import assert from "node:assert/strict";
import { join } from "node:path";
import { signalProcess } from "../../lib/system/process-tree.ts";
import { shellLine } from "../../lib/system/shell.ts";
import { isAlive, launching } from "../support/agents.ts";
import { REPOSITORY, until } from "../support/sandbox.ts";
import { clusterTest } from "./support/hosts.ts";

const ITEMS = 400;
const lines = (box, file) => box.exists(`suite/${file}`) ? box.read(`suite/${file}`).split("\n").filter(Boolean) : [];

/** The agent runs from source, so it needs the packages that are already installed. */
function agentCommand() {
  const { stdout } = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  const { denoDir } = JSON.parse(new TextDecoder().decode(stdout));
  const [config, script] = ["deno.json", "tests/postgres/support/draining-agent.ts"].map((path) =>
    join(REPOSITORY, path)
  );
  const deno = [Deno.execPath(), "run", "-q", "--cached-only", "--config", config, "-P=cli", script];
  return `exec ${shellLine(["env", `DENO_DIR=${denoDir}`, ...deno], "linux")}`;
}

clusterTest("four hosts drain 400 items through a kill, a freeze and a restart of the database", async (world) => {
  const config = launching(agentCommand(), {
    lock: { maxConcurrentRuns: 4, leaseMs: 10_000 },
    target: { stopWhenNoEligibleWork: false },
    agent: { relaunch: { whileEligible: true, maxStalledRuns: 10 } },
  });
  const hosts = [1, 2, 3, 4].map(() => world.checkout(config));
  const [killed, frozen, steady, other] = hosts;
  steady.write("suite/items.json", JSON.stringify(Array.from({ length: ITEMS }, (_, n) => ({ title: `Item ${n}` }))));
  await steady.ok("work-item", "import", "items.json");
  const finished = () => hosts.flatMap((box) => lines(box, "finished"));
  const untilFinished = async (count) => {
    for (let seen = finished().length; seen < count; seen = finished().length) {
      await until(() => finished().length > seen);
    }
  };
  const hold = (box) => box.write("suite/hold", "");
  const release = (box) => Deno.removeSync(box.path("suite/hold"));
  const held = async (box) => JSON.parse(await until(() => lines(box, "held")[0], "an agent to hold an item"));
  const loops = hosts.map((box) => box.spawn("automation", "coordinator-loop", "--json"));

  // All four stop with an item in hand, so that each fault strikes at a known moment.
  await untilFinished(40);
  hosts.forEach(hold);
  const [ofKilled, ofFrozen] = await Promise.all(hosts.map(held));
  assert.equal((await steady.ok("status")).liveRuns.length, 4);
  loops[0].kill("SIGKILL");
  signalProcess(ofKilled.pid, "SIGKILL");
  loops[1].kill("SIGSTOP");
  signalProcess(ofFrozen.pid, "SIGSTOP");
  try {
    [steady, other].forEach(release);
    await untilFinished(100);
    await world.cluster.stop("immediate");
    await world.cluster.start();
    for (const { id } of [ofKilled, ofFrozen]) {
      await until(() => finished().includes(id), `another host to finish ${id}`);
    }
    // The agent wakes before its launcher can end it, and tries to finish its item.
    release(frozen);
    signalProcess(ofFrozen.pid, "SIGCONT");
    await until(() => lines(frozen, "refused").includes(`${ofFrozen.runId} run_ended`), "the late write to be refused");
  } finally {
    if (await isAlive(frozen, ofFrozen.pid)) signalProcess(ofFrozen.pid, "SIGCONT");
    loops[1].kill("SIGCONT");
  }

  await untilFinished(ITEMS - 4);
  await until(async () => {
    const { components, liveRuns } = await steady.ok("status");
    return components[0].itemCounts.done === ITEMS && liveRuns.length === 0;
  });
  assert.deepEqual(loops.map(({ isRunning }) => isRunning), [false, true, true, true]);
  await steady.ok("automation", "stop");
  await Promise.all(loops.map(({ ended }) => ended));

  const { workItems } = await steady.ok("work-item", "list");
  assert.deepEqual([workItems.length, workItems.filter(({ labels }) => labels.length !== 1)], [ITEMS, []]);
  assert.equal(new Set(finished()).size, finished().length);
  const doneCounts = await steady.workspace(({ store }) =>
    store.all("SELECT COUNT(*) AS count FROM status_changes WHERE status = 'done' GROUP BY item")
  );
  assert.deepEqual(doneCounts, Array(ITEMS).fill({ count: 1 }));

  const runs = new Map((await other.ok("automation", "runs", "--limit", 10_000)).runs.map((run) => [run.id, run]));
  assert.deepEqual(hosts.flatMap((box) => lines(box, "started")).filter((id) => !runs.has(id)), []);
  assert.deepEqual([...runs.values()].filter(({ status }) => status === "started" || status === "failed"), []);
  assert.deepEqual([ofKilled, ofFrozen].map(({ runId }) => runs.get(runId).reason), ["interrupted", "interrupted"]);
  const credited = [...runs.values()].flatMap(({ id, progress }) =>
    progress.workItems.map((item) => `${item.id} ${id}`)
  );
  assert.deepEqual(credited.sort(), workItems.map(({ id, labels }) => `${id} ${labels[0]}`).sort());
  assert.equal(lines(killed, "refused").length, 0);
});
