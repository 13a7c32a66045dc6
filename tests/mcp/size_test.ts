import assert from "node:assert/strict";
import fc from "fast-check";
import { fit, RESULT_BYTES, wireBytes } from "../../lib/mcp/fit.ts";
import { launching } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { connect, sizeOf } from "./client.ts";

const ITEMS = 5000;

test("tools/list takes at most 15 KB, and 5.5 KB for the core tools", async (box) => {
  for (const [tools, limit] of [["all", 15_000], ["core", 5500]]) {
    await using client = connect(box, { tools });
    assert((await client.request("tools/list")).result.tools.length > 5);
    assert(sizeOf(client.lines[0]) <= limit, `${tools}: ${sizeOf(client.lines[0])} bytes`);
  }
});

test("with 5,000 long items no default result passes 16 KB, and paging reaches each item once", async (box) => {
  box.project(launching("true"));
  const items = Array.from({ length: ITEMS }, (_, index) => ({
    // Quotes and backslashes take four bytes each on the wire.
    title: `Item ${index} ${index % 500 ? "" : '"長\\'.repeat(300)}`,
    description: "A long line.\n".repeat(index < 12 ? 9000 : 80),
    status: index % 2 ? "blocked" : "ready",
    labels: index === 4000 ? Array.from({ length: 90 }, (_, label) => `${label}`.padEnd(400, "x")) : [],
  }));
  await box.ok("work-item", "import", "-", { stdin: JSON.stringify(items) });
  await using client = connect(box);

  const seen = [];
  for (let cursor; cursor !== null;) {
    const page = await client.call("work_item_list", { cursor });
    seen.push(...page.workItems.map(({ id }) => id));
    assert.match(page.omitted[0], /description.*work_item_get/);
    assert.equal(/nextCursor/.test(page.omitted.at(-1)), (cursor = page.nextCursor) !== null);
  }
  assert.deepEqual(seen, items.map((_, index) => `local-${index + 1}`));

  for (let count = 1; count <= 60; count++) {
    await client.call("work_item_comment", {
      id: "local-1",
      body: `${count} ${"said ".repeat(count < 60 ? 50 : 9000)}`,
    });
  }
  const got = await client.call("work_item_get", { id: "local-1" });
  assert.match(got.comments.at(-1).body, /^60 said/);
  assert.match(got.omitted.join("\n"), /workItem.description: the first \d+ of 117000 characters/);
  assert.match(got.omitted.join("\n"), /comments: the last \d+ of 60\n[^]*full: true/);

  const workItems = seen.slice(0, 400).map((id) => ({ id, cycleStatus: "blocked", notes: "why ".repeat(200) }));
  await client.call("target_cycle_record", { status: "blocked", workItems });
  const { tools } = (await client.request("tools/list")).result;
  for (const { name, annotations, inputSchema } of tools) {
    if (annotations.readOnlyHint && !inputSchema.required) await client.call(name);
  }
  assert.match((await client.call("eligible_work", { explain: true })).omitted.join(), /leftOut: the first \d+ of/);
  await client.call("coordination_status", { workItemId: "local-1" });
  await client.call("current_agent_adopt");
  const claim = await client.call("work_item_claim", { id: "local-3" });
  assert.match(claim.omitted.at(-1), /Do not repeat the call/);
  await client.call("work_item_release", { id: "local-3", token: claim.token });
  await client.refused("usage", "work_item_create", Object.fromEntries(seen.map((id) => [id, 1])));
  assert.deepEqual(client.lines.map(sizeOf).filter((size) => size > 16_000), []);

  const whole = await client.call("work_item_get", { id: "local-1", full: true });
  assert.deepEqual([whole.workItem.description, whole.comments.length], [items[0].description, 60]);
  assert.equal((await client.call("work_item_list", { limit: 200 })).workItems.length, 200);
  const [first] = (await client.call("work_item_list", { limit: 1, full: true })).workItems;
  assert.equal(first.description, items[0].description);
});

Deno.test("any result is cut to fit, keeps its keys, and is changed only if that is said", () => {
  const text = fc.tuple(fc.constantFrom("a", '"', "😀", "\n"), fc.nat(9000)).map(([unit, count]) => unit.repeat(count));
  const list = (element, most) => fc.tuple(element, fc.nat(most)).map(([each, count]) => Array(count).fill(each));
  const entry = fc.record({ id: fc.nat(), body: text, tags: list(fc.constant("tag"), 40) });
  const result = fc.record({ summary: text, comments: list(entry, 30), nested: fc.record({ rows: list(entry, 9) }) });
  fc.assert(
    fc.property(result, (whole) => {
      const { fitted, cuts } = fit(whole);
      assert(wireBytes(fitted) <= RESULT_BYTES);
      assert.deepEqual(Object.keys(fitted), Object.keys(whole));
      assert.equal(cuts.length > 0, JSON.stringify(fitted) !== JSON.stringify(whole));
      assert(fitted.summary.isWellFormed());
    }),
    { seed: 5, numRuns: 40 },
  );
});
