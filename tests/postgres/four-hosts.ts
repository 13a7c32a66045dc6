import assert from "node:assert/strict";
import { join } from "node:path";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { signalProcess } from "../../lib/system/processes/tree.ts";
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
    lock: { maxConcurrentRuns: 4, leaseMs: 20_000 },
    target: { stopWhenNoEligibleWork: false },
    agent: { relaunch: { whileEligible: true, maxStalledRuns: 10 } },
  });
  const hosts = [1, 2, 3, 4].map(() => world.checkout(config));
  const [killed, frozen, steady, other] = hosts;
  steady.write("suite/items.json", JSON.stringify(Array.from({ length: ITEMS }, (_, n) => ({ title: `Item ${n}` }))));
  await steady.ok("work-item", "import", "items.json");
  const finished = () => hosts.flatMap((box) => lines(box, "finished"));
  await using stack = new AsyncDisposableStack();
  const store = stack.adopt(await world.database.open(), (store) => store.close());
  const done = async () => (await store.all("SELECT id FROM items WHERE status = 'done'")).map(({ id }) => id);
  /** It gives up only if nothing more gets done, however long the whole takes. */
  async function untilDone(isEnough) {
    for (let seen = await done(); !isEnough(seen); seen = await done()) {
      await until(async () => (await done()).length > seen.length, "one more item to be done");
    }
  }
  const release = (box) => Deno.removeSync(box.path("suite/hold"));
  const held = async (box) => JSON.parse(await until(() => lines(box, "held")[0], "an agent to hold an item"));

  // All four stop with an item in hand, so that each fault strikes at a known moment.
  for (const box of hosts) box.write("suite/hold", "");
  const loops = hosts.map((box) => box.spawn("automation", "coordinator-loop", "--json"));
  const [ofKilled, ofFrozen] = await Promise.all(hosts.map(held));
  assert.equal((await steady.ok("status")).liveRuns.length, 4);
  loops[0].kill("SIGKILL");
  signalProcess(ofKilled.pid, "SIGKILL");
  loops[1].kill("SIGSTOP");
  signalProcess(ofFrozen.pid, "SIGSTOP");
  try {
    [steady, other].forEach(release);
    await untilDone(({ length }) => length >= 100);
    await world.cluster.stop("immediate");
    await world.cluster.start();
    await untilDone((ids) => ids.includes(ofKilled.id) && ids.includes(ofFrozen.id));
    // The agent wakes before its launcher can end it, and tries to finish its item.
    release(frozen);
    signalProcess(ofFrozen.pid, "SIGCONT");
    await until(() => lines(frozen, "refused").includes(`${ofFrozen.runId} run_ended`), "the late write to be refused");
  } finally {
    if (await isAlive(frozen, ofFrozen.pid)) signalProcess(ofFrozen.pid, "SIGCONT");
    loops[1].kill("SIGCONT");
  }

  await untilDone(({ length }) => length === ITEMS);
  await until(async () => (await steady.ok("status")).liveRuns.length === 0);
  assert.deepEqual(loops.map(({ isRunning }) => isRunning), [false, true, true, true]);
  await steady.ok("automation", "stop");
  await Promise.all(loops.map(({ ended }) => ended));

  const { workItems } = await steady.ok("work-item", "list");
  assert.deepEqual([workItems.length, workItems.filter(({ labels }) => labels.length !== 1)], [ITEMS, []]);
  assert.equal(new Set(finished()).size, finished().length);
  const doneCounts = await store.all(
    "SELECT COUNT(*) AS count FROM status_changes WHERE status = 'done' GROUP BY item",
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
