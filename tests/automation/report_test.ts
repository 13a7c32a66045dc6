import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";

const RECORD = ["automation", "target-cycle", "record"];
const report = async (box) => (await box.ok("automation", "target-report")).report;

test("every relaunch decision", async (box) => {
  box.project(launching(null));
  await box.item("Work");
  const decision = async () => {
    const { status, relaunchDecision } = await report(box);
    return `${status} ${relaunchDecision.type}`;
  };
  assert.equal(await decision(), "not_started not_ready");
  for (
    const [status, expected] of [["failed", "report_failed"], ["blocked", "report_blocked"], ["completed", "not_ready"]]
  ) {
    await box.json("automation", "run-once", "--command", reports({ status }));
    assert.equal(await decision(), `${status} ${expected}`);
  }
  const eager = { agent: { relaunch: { whileEligible: true } }, target: { stopWhenNoEligibleWork: false } };
  for (
    const [settings, status, left, expected] of [
      [{}, "started", 1, "active wait"],
      [{}, "failed", 1, "failed report_failed"],
      [{}, "blocked", 1, "blocked report_blocked"],
      [{}, "completed", null, "completed not_ready"],
      [{}, "completed", 2, "completed wait"],
      [{}, "skipped", 0, "skipped stop"],
      [eager, "skipped", 2, "skipped relaunch"],
      [eager, "completed", 0, "completed wait"],
    ]
  ) {
    box.configure(launching(null, settings));
    await box.ok(...RECORD, "--status", status, ...left === null ? [] : ["--eligible-work-items", left]);
    assert.equal(await decision(), expected);
  }
});

test("cycles name items across components, and the report follows their latest status", async (box) => {
  box.project(launching(null));
  await box.item("In core");
  await box.item("In addon", "--component", "addon");
  await box.ok(
    ...RECORD,
    "--status",
    "dispatched",
    "--cycle-id",
    "c",
    "--work-item",
    "local-1",
    "--work-item",
    "addon:local-1",
    "--note",
    "First",
  );
  const blocked = ["--work-item", "addon:local-1", "--work-item-status", "blocked", "--work-item-note", "Needs a key"];
  await box.ok(
    ...RECORD,
    "--status",
    "blocked",
    "--cycle-id",
    "c",
    ...blocked,
    "--blocker",
    "No access",
    "--note",
    "First",
  );

  const { workItemSummary: { progress }, activeBlockers, notes, cycleSummary } = await report(box);
  assert.deepEqual([progress.selectedWork[0].title, progress.blockedHitlWork[0].title], ["In core", "In addon"]);
  assert.deepEqual(activeBlockers.map(({ source, componentId, message }) => [source, componentId, message]), [
    ["cycle", null, "No access"],
    ["work_item", "addon", "Needs a key"],
  ]);
  assert.deepEqual([notes, cycleSummary.cycleCount, cycleSummary.activeCycleCount], [["First"], 2, 1]);
  await box.ok(...RECORD, "--status", "completed");
  const after = await report(box);
  assert.deepEqual([after.activeBlockers, after.blockers], [[], ["No access"]]);
  assert.match(
    await box.refused("usage", ...RECORD, "--status", "completed", "--note", "x".repeat(1001)),
    /--note must be at most 1000/,
  );
  await box.refused("unknown_component", ...RECORD, "--status", "completed", "--work-item", "absent:local-1");
});

test("cycles that are recorded at the same moment are all kept", async (box) => {
  box.project(launching(null));
  await Promise.all(
    Array.from(
      { length: 6 },
      (_, index) => box.spawn(...RECORD, "--status", "completed", "--cycle-id", `c${index}`).ended,
    ),
  );
  assert.equal(box.readJson("suite/.dev-nexus/automation/target-cycles.json").cycles.length, 6);
});

test("the page says first what needs a person, and users' text stays text in it", async (box) => {
  const agent =
    `dev-nexus work-item update local-1 --status done; dev-nexus work-item update local-2 --status blocked; ${
      reports({ summary: "a | b\n# c" })
    }`;
  box.project(launching(agent));
  await box.item("<script>alert(1)</script> [x](y)");
  await box.item("Stuck");
  await box.ok("run");
  const { stdout } = await box.run("automation", "target-report");
  assert.deepEqual(stdout.match(/^#+ .*/gm), ["# Suite", "## Needs you", "## Done", "## Not done", "## Runs"]);
  assert.match(stdout, /\*\*1 item done\*\* in 1 run[^]*core:local-2 is blocked: Stuck/);
  assert(
    stdout.includes(String.raw`\<script\>alert(1)\</script\> \[x\](y)`) && stdout.includes(String.raw`a \| b # c`),
  );
});

test("the report asks no tracker", async (box) => {
  let requests = 0;
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => (requests++, Response.json({})));
  const host = `http://127.0.0.1:${server.addr.port}`;
  Object.assign(box.env, { GH_HOST: host, GITHUB_TOKEN: "made-up" });
  box.project({
    ...launching(null),
    components: [
      component("core", { workTracking: { provider: "github", host, repository: { owner: "o", name: "n" } } }),
    ],
  });
  try {
    await box.workspace(async (workspace) => {
      const { cycleItem, newCycle } = await import("../../lib/automation/run/cycles.ts");
      const { appendCycles } = await import("../../lib/store/runs/cycles.ts");
      await appendCycles(workspace.store, [
        newCycle(workspace, { status: "completed", workItems: [cycleItem({ id: "github-1" }, "selected")] }),
      ]);
    });
    assert.equal((await report(box)).workItemSummary.uniqueReferences[0].id, "github-1");
    assert.equal(requests, 0);
  } finally {
    await server.shutdown();
  }
});

test("the page shows a cycle's blockers, and drops those that are known to have gone", async (box) => {
  box.project(launching(reports()));
  await box.item("Work");
  await box.item("Stuck");
  const stuck = ["--work-item", "local-2", "--work-item-status", "blocked", "--work-item-note", "Needs a key"];
  await box.ok(...RECORD, "--status", "blocked", "--blocker", "No access", ...stuck);
  const page = async () => (await box.run("automation", "target-report")).stdout;
  assert.match(await page(), /names a blocker.*\n +> No access\n[^]*core:local-2 \(Stuck\) blocked.*\n +> Needs a key/);
  await box.ok("automation", "run-once");
  await box.ok("work-item", "update", "local-2", "--status", "done");
  assert.match(await page(), /Nothing needs you/);
});

test("the page names the branch on which work has landed", async (box) => {
  box.project(launching(null));
  await box.item("Work");
  await box.ok("automation", "current-agent", "adopt", "--run-id", "a");
  const result = ["--status", "completed", "--summary", "Done", "--commit", box.commit("sources/addon", "new.txt")];
  await box.ok("automation", "current-agent", "record", "--run-id", "a", ...result);
  assert.match((await box.run("automation", "target-report")).stdout, /- Landed on: main in addon\./);
});
