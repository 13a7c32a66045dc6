import assert from "node:assert/strict";
import $ from "dax";
import { builtRelease, newestRelease } from "../../scripts/bench/support/release.ts";
import { confirmed, judge, noiseOf } from "../../scripts/bench/support/verdict.ts";
import { test } from "../support/sandbox.ts";

const figure = (fields) => ({ what: "get", unit: "ms", ...fields });
const faultOf = (fields) => judge(figure(fields)).fault;

Deno.test("a slow machine misses goals without failing, and hears how far off it is", () => {
  const slow = { value: 450, release: 500, atMost: 300, atMostTimesRelease: 0.8, dependsOnMachine: true };
  assert.deepEqual(judge(figure(slow)), {
    timesRelease: 0.9,
    goals: ["≤ 0.8 × release: missed by 13%", "≤ 300: missed by 50%"],
  });
  assert.deepEqual(judge(figure({ value: 4, atLeast: 3.2 })).goals, ["≥ 3.2: met, 25% to spare"]);
  assert.equal(faultOf({ value: 900, atMost: 500, dependsOnMachine: true }), undefined);
});

Deno.test("a figure fails if it is worse than the release's beyond noise, even where it meets its goal", () => {
  assert.equal(faultOf({ value: 109, release: 100 }), undefined);
  assert.equal(faultOf({ value: 112, release: 100, atMost: 300 }), "it is 12% worse than the release");
  assert.equal(faultOf({ value: 120, release: 100, tolerance: 0.25 }), undefined);
  const rate = { release: 0.6, atLeast: 0.5, dependsOnMachine: true };
  assert.equal(faultOf({ ...rate, value: 0.9 }), undefined);
  assert.equal(faultOf({ ...rate, value: 0.4 }), "it is 50% worse than the release");
});

Deno.test("scattered samples widen the tolerance, and one outlier does not", () => {
  const release = Array(9).fill(100);
  const steady = noiseOf([125, 126, 124, 125, 900, 125, 126, 124, 125], release);
  const scattered = noiseOf([60, 200, 125, 90, 170, 75, 240, 100, 150], release);
  assert.equal(faultOf({ value: 125, release: 100, noise: steady }), "it is 25% worse than the release");
  assert.equal(faultOf({ value: 125, release: 100, noise: scattered }), undefined);
});

Deno.test("a goal that holds on any machine fails, and so does a figure that was not measured", () => {
  assert.equal(faultOf({ value: 1, atMost: 1, atLeast: 1 }), undefined);
  for (const value of [0, 2]) assert.match(faultOf({ value, atMost: 1, atLeast: 1 }), /misses a goal/);
  for (const fields of [{ value: NaN }, { value: 1, release: NaN }, { value: 1, release: 0 }]) {
    assert.equal(faultOf(fields), "it was not measured");
  }
});

Deno.test("a command that does more by design is named, and still has a limit", () => {
  const at = (value) => judge(figure({ value, release: 100, doesMore: { upTo: 1.3, since: "it reads Git" } }));
  assert.deepEqual([at(100).excuse, at(100).fault], [undefined, undefined]);
  assert.deepEqual([at(130).excuse, at(130).fault], ["30% worse than the release, since it reads Git", undefined]);
  assert.equal(at(150).fault, "it is 50% worse than the release, and only 30% is by design");
});

Deno.test("only a figure that fails in two measurements fails", async () => {
  async function kept(...measurements) {
    let repeats = 0;
    const measure = () => Promise.resolve(measurements.shift().map((value) => figure({ value, release: 100 })));
    return [(await confirmed(measure, () => repeats++)).map(({ value }) => value), repeats];
  }
  assert.deepEqual(await kept([90, 95]), [[90, 95], 0]);
  assert.deepEqual(await kept([150, 95], [90, 150]), [[90, 95], 1]);
  assert.deepEqual(await kept([150, 95], [140, 90]), [[140, 95], 1]);
});

test("the newest pinned release is compared with, and a clone that lacks it is told what to do", async (box) => {
  const repository = $.path(box.repository("clone"));
  for (const [version, digit] of [["0.9.0", "9"], ["0.10.0", "a"]]) {
    box.write(`clone/tests/release/pinned/${version}/manifest.json`, JSON.stringify({ commit: digit.repeat(40) }));
  }
  assert.deepEqual(newestRelease(repository), { version: "0.10.0", commit: "a".repeat(40) });
  await assert.rejects(builtRelease(repository), /release 0\.10\.0, but its commit a{40} .*git fetch --unshallow/);
});
