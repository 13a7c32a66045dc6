import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const claim = (box, ...words) => box.ok("work-item", "claim", ...words);
const item = async (box, id) => (await box.ok("work-item", "get", id)).workItem;
const eligible = async (box) =>
  (await box.ok("automation", "status")).eligibleWorkItems.map(({ componentId, id }) => `${componentId}:${id}`);

test("of 16 racing processes with the same owner, one wins", async (box) => {
  box.project();
  await box.item("Work");
  const results = await Promise.all(
    Array.from({ length: 16 }, () => box.spawn("work-item", "claim", "local-1", "--owner", "same", "--json").json()),
  );
  assert.deepEqual(results.map(({ exitCode, claimed }) => `${exitCode} ${claimed}`).sort(), [
    ...Array(15).fill("0 false"),
    "0 true",
  ]);
  const { status, claim } = await item(box, "local-1");
  assert.deepEqual([status, claim.owner, claim.token], ["in_progress", "same", undefined]);
});

test("only the named candidates are tried, in their order", async (box) => {
  box.project();
  for (const status of ["done", "blocked", "todo", "todo"]) await box.item("Work", "--status", status);
  await box.item("Elsewhere", "--component", "addon");
  const candidates = ["local-1", "--or", "local-2", "--or", "addon:local-1", "--or", "local-4"];
  const won = [await claim(box, ...candidates), await claim(box, ...candidates), await claim(box, ...candidates)];
  assert.deepEqual(won.map(({ componentId, workItem }) => workItem && `${componentId}:${workItem.id}`), [
    "addon:local-1",
    "core:local-4",
    null,
  ]);
  assert.match(won[2].refused.map(({ reason }) => reason).join(), /is done.*is blocked.*claimed by.*claimed by/);
  await box.refused("unknown_item", "work-item", "claim", "local-3", "--or", "local-99");
  assert.equal((await item(box, "local-3")).claim, null);
});

test("when a lease ends, the item has its former status, is eligible, and the old token is refused", async (box) => {
  box.project(launching(null));
  box.now = new Date("2030-01-01T00:00:00Z");
  await box.item("Work", "--status", "ready");
  const { token } = await claim(box, "local-1", "--lease-ms", 1000_000);
  box.now = new Date(+box.now + 900_000);
  await claim(box, "local-1", "--lease-ms", 1000_000, "--token", token);
  box.now = new Date(+box.now + 900_000);
  assert.deepEqual(await eligible(box), [], "renewed");

  // The database's clock is counted on from its last reading, so it never stands quite still.
  box.now = new Date(+box.now + (box.database ? 110_000 : 100_000));
  assert.deepEqual(await eligible(box), ["core:local-1"]);
  const count = async (status) => (await box.ok("work-item", "list", "--status", status)).workItems.length;
  const { itemCounts } = (await box.ok("status")).components[0];
  assert.deepEqual([await count("ready"), await count("in_progress"), itemCounts.ready, itemCounts.in_progress], [
    1,
    0,
    1,
    0,
  ]);
  await box.refused("claim_expired", "work-item", "update", "local-1", "--status", "done", "--token", token);
  const next = await claim(box, "local-1", "--owner", "second");
  assert.match(
    await box.refused("claim_expired", "work-item", "release", "local-1", "--token", token),
    /second has claimed/,
  );
  assert.equal((await box.ok("work-item", "release", "local-1", "--token", next.token)).workItem.status, "ready");
});

test("finishing an item ends its claim, and the end of the lease leaves it finished", async (box) => {
  box.project();
  await box.item("Work");
  const { token } = await claim(box, "local-1");
  assert((await box.ok("work-item", "update", "local-1", "--title", "Renamed", "--token", token)).workItem.claim);
  await box.ok("work-item", "update", "local-1", "--status", "done", "--token", token);
  box.now = new Date("2999-01-01T00:00:00Z");
  const { status, claim: left } = await item(box, "local-1");
  assert.deepEqual([status, left], ["done", null]);
});

test("a claim made inside a run lasts as long as the run, however that ends", async (box) => {
  const agent =
    "dev-nexus work-item claim local-1 --lease-ms 1 --json > claim; dev-nexus work-item get local-1 --json > during";
  box.project(launching(null));
  await box.item("Work", "--status", "ready");
  for (const ending of [reports(), "exit 1"]) {
    await box.json("automation", "run-once", "--command", `${agent}; ${ending}`);
    assert.equal(box.readJson("suite/during").workItem.status, "in_progress");
    const { status, claim } = await item(box, "local-1");
    assert.deepEqual([status, claim], ["ready", null]);
    await box.refused(
      "claim_expired",
      "work-item",
      "update",
      "local-1",
      "--status",
      "done",
      "--token",
      box.readJson("suite/claim").token,
    );
  }
});

test("a blocker in another component holds an item until it is closed", async (box) => {
  box.project(launching(null));
  await box.item("First", "--component", "addon");
  await box.item("Second", "--blocked-by", "addon:local-1");
  assert.deepEqual(await eligible(box), ["addon:local-1"]);
  assert.equal((await claim(box, "local-1")).refused[0].reason, "it waits for addon:local-1");
  await box.ok("work-item", "update", "addon:local-1", "--status", "wont_do");
  assert.deepEqual(await eligible(box), ["core:local-1"]);
  await box.ok("work-item", "update", "addon:local-1", "--status", "blocked");
  assert.deepEqual(await eligible(box), []);
  await box.ok("work-item", "update", "local-1", "--clear-blocked-by");
  assert.deepEqual(await eligible(box), ["core:local-1"]);
});

test("cycles and unknown blockers are refused", async (box) => {
  box.project();
  await box.item("A");
  await box.item("B", "--component", "addon", "--blocked-by", "core:local-1");
  await box.item("C", "--blocked-by", "addon:local-1");
  const block = (code, by) => box.refused(code, "work-item", "update", "local-1", "--blocked-by", by);
  assert.match(
    await block("dependency_cycle", "local-2"),
    /core:local-1 → core:local-2 → addon:local-1 → core:local-1/,
  );
  await block("dependency_cycle", "local-1");
  await block("unknown_item", "local-9");
  await block("unknown_component", "absent:local-1");
  await box.refused("unknown_item", "work-item", "create", "--title", "D", "--blocked-by", "local-3");
  assert.deepEqual((await item(box, "local-1")).blockedBy, []);
});

test("eligible work is by priority and then age, the limit comes last, and --explain accounts for the rest", async (box) => {
  box.project(
    launching(null, {
      selector: { statuses: ["ready", "todo"], labels: ["auto"], excludeLabels: ["hold "], search: "work", limit: 2 },
    }),
  );
  const add = (title, ...flags) => box.item(title, "--label", "auto", ...flags);
  await add("Held work", "--label", "HOLD", "--priority", 0);
  await add("Claimed work", "--priority", 0);
  await add("Waiting work", "--blocked-by", "local-1", "--priority", 0);
  await add("Old work");
  await add("Young work", "--status", "ready");
  await add("Urgent work", "--status", "ready", "--priority", 1);
  await add("Chore", "--status", "blocked");
  await box.item("Unlabelled work");
  await add("Closed work", "--status", "done");
  await claim(box, "local-2");

  const { components, leftOut, more } = await box.ok("automation", "eligible-work", "--explain");
  assert.deepEqual([components[0].workItems.map(({ title }) => title), more], [["Urgent work", "Old work"], true]);
  assert.deepEqual(
    Object.fromEntries(leftOut.map(({ title, reasons }) => [title, reasons.map(({ code }) => code).join()])),
    {
      "Held work": "excluded_label",
      "Claimed work": "claimed,status",
      "Waiting work": "blocked",
      "Young work": "limit",
      "Chore": "status,search",
      "Unlabelled work": "label",
    },
  );
});
