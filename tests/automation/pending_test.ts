import assert from "node:assert/strict";
import { launching } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

test("a pending result that cannot be read is kept and named, and an empty file is cleared", async (box) => {
  box.project(launching("true"));
  const half = '{"lock": {"runId": "r1"}, "result": {"outcome": {"status": "comp';
  const damaged = box.write("suite/.git/dev-nexus/unfinished-runs/damaged.json", half);
  const empty = box.write("suite/.git/dev-nexus/unfinished-runs/empty.json", "");
  const { code, stderr } = await box.run("automation", "run-once");
  assert.match(stderr, /damaged\.json may hold a run's result, but cannot be read/);
  assert.deepEqual([code, box.read(damaged), box.exists(empty)], [0, half, false]);
});
