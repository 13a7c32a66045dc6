import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";

const ITEMS = "suite/.dev-nexus/work-items.json";
const RUNS = "suite/.dev-nexus/automation/runs.json";
const THEN = "2026-01-02T03:04:05.000Z";

function oldItem(number, title, more = {}) {
  const id = `local-${number}`;
  const empty = { description: null, labels: [], assignees: [], milestone: null, closedAt: null, webUrl: null };
  const externalRef = { provider: "local", itemId: id, itemNumber: number };
  return {
    id,
    title,
    status: "ready",
    provider: "local",
    ...empty,
    createdAt: THEN,
    updatedAt: THEN,
    externalRef,
    ...more,
  };
}

const COMMENT = {
  id: "local-comment-4",
  body: "Seen",
  author: null,
  createdAt: THEN,
  updatedAt: THEN,
  externalRef: { provider: "local", itemId: "local-comment-4" },
};
const itemFile = (...items) =>
  JSON.stringify({ version: 1, nextNumber: 8, nextCommentNumber: 6, items, comments: { "local-2": [COMMENT] } });

test("0.1's items, comments and counters carry on, and the file is kept", async (box) => {
  box.project();
  const old = oldItem(2, "t".repeat(2000), { labels: ["x"], status: "done", closedAt: THEN });
  const text = itemFile(old);
  box.write(ITEMS, text);
  const { workItem, comments } = await box.ok("work-item", "get", "local-2");
  assert.deepEqual([workItem, comments], [{ ...old, priority: 2, blockedBy: [], claim: null }, [COMMENT]]);
  assert.equal((await box.item("Next")).id, "local-8");
  assert.equal((await box.ok("work-item", "comment", "local-2", "--body", "x")).comment.id, "local-comment-6");
  assert.equal(box.read(ITEMS), text);
});

test("a file that several components shared goes to the primary", async (box) => {
  box.project({ components: [component("addon", { role: "addon" }), component("core", { role: "primary" })] });
  box.write(ITEMS, itemFile(oldItem(2, "Shared")));
  assert.deepEqual((await box.ok("status")).components.map(({ itemCounts }) => itemCounts.ready), [0, 1]);
});

test("an item file that changes afterwards is pointed out until it is imported", async (box) => {
  box.project();
  const warning = async () => (await box.run("work-item", "list")).stderr;
  box.write(ITEMS, itemFile(oldItem(2, "Old")));
  assert.match(await warning(), /Imported 1 work item/);
  Deno.utimeSync(box.path(ITEMS), 1, 1);
  assert.equal(await warning(), "");
  box.write(ITEMS, itemFile(oldItem(2, "Old"), oldItem(3, "Added by 0.1")));
  assert.match(await warning(), /has changed.*work-item import/);
  assert.equal((await box.ok("work-item", "import", box.path(ITEMS))).created, 1);
  assert.equal(await warning(), "");
});

test("0.1's ledgers become history, once, and their originals are kept", async (box) => {
  box.project(launching(reports()));
  const run = {
    id: "old",
    projectId: "suite",
    status: "failed",
    startedAt: THEN,
    finishedAt: THEN,
    commitIds: ["abc"],
    summary: "Broke",
  };
  const text = JSON.stringify({ version: 1, runs: [run, run] });
  box.write(RUNS, text);
  box.write(
    "suite/.dev-nexus/automation/target-cycles.json",
    JSON.stringify({ cycles: [{ id: "c", status: "dispatched", startedAt: THEN }] }),
  );
  await box.item("Work");
  assert.equal((await box.ok("automation", "status")).backoff.consecutiveFailures, 2);
  await box.ok("automation", "run-once", "--run-id", "new");
  const { report } = await box.ok("automation", "target-report");
  assert.deepEqual([report.runSummary.runCount, report.cycleSummary.cycleCount, report.executionSummary.commitIds], [
    3,
    1,
    ["abc"],
  ]);
  assert.deepEqual(box.readJson(RUNS).runs.map(({ id }) => id), ["old", "old", "new"]);
  assert.equal(box.read(`${RUNS}.original`), text);
});

test("one unreadable file of 0.1 imports nothing, until it is mended", async (box) => {
  box.project();
  box.write(ITEMS, itemFile(oldItem(2, "Old")));
  box.write(RUNS, '{"runs": [');
  assert.match(await box.refused("invalid_json", "work-item", "list"), /runs\.json/);
  box.write(RUNS, '{"runs": []}');
  assert.match((await box.run("work-item", "list")).stderr, /Imported 1 work item/);
});
