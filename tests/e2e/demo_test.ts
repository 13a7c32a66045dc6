import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "../support/sandbox.ts";

test("the demo does real work over several launches, with only git and sh and no Git identity", async (box) => {
  for (const { name } of Deno.readDirSync(box.env.PATH)) {
    if (!["git", "sh"].includes(name)) Deno.removeSync(join(box.env.PATH, name));
  }
  box.env.DEV_NEXUS_DATABASE_URL = "not a database that the demo may use";
  box.write("user/.gitconfig", "[commit]\ngpgSign = true\n");
  const { code, stdout, stderr } = await box.spawn("demo", "shown").ended;
  assert.equal(code, 0, stderr);
  assert.match(stderr, /scripted stand-in/);
  assert.match(stdout, /To point DevNexus at a real agent/);

  const { runs, components } = await box.ok("status", "shown");
  assert.deepEqual(runs.map(({ status, evidence }) => [status, evidence.verdict]), [["completed", "confirmed"], [
    "completed",
    "confirmed",
  ]]);
  const { worktrees, removed } = await box.ok("worktree", "list", "shown", "--removed");
  assert.deepEqual([worktrees.length, removed.length], [0, 4]);
  assert.deepEqual(
    runs.flatMap(({ evidence }) => evidence.checks.map(({ status }) => status)),
    Array(4).fill("passed"),
  );
  assert.match(stderr, /landed.*sh check.sh passed in the merge of/s);
  assert.deepEqual(components.map(({ itemCounts }) => itemCounts.done), [2, 2]);

  assert.match(stdout, /Flags: old_tests_fail/);
  assert(stdout.endsWith(`dev-nexus review ${box.path("shown")}\n`), stdout);
  box.cwd = box.path("shown");
  const { changes } = await box.ok("review", "list");
  assert.deepEqual(changes.map(({ state, proof, flags }) => [state, proof, flags]), [
    ["pending", "unproven", [{ kind: "old_tests_fail", files: ["tests/negative.sh"] }]],
    ...Array(3).fill(["pending", "proven", []]),
  ]);
  const output = async (...words) => (await box.start(["sh", ...words]).ended).stdout;
  assert.equal(await output("components/greeter/greet.sh", "you"), "Helo, you!\n");
  assert.match(box.git(box.path("shown/components/greeter"), "show", "dev-nexus/work:greet.sh"), /Hello/);
  await box.ok("review", "reject", changes[0].id);
  await box.ok("review", "accept", "--all");
  assert.equal(await output("components/greeter/greet.sh"), "Hello, world!\n");
  assert.equal(await output("components/tally/sum.sh", "5", "-2"), "3\n");
  assert.equal(box.git(box.path("shown/components/tally"), "status", "--porcelain"), "");
});

test("the demo leaves a folder that has files alone", async (box) => {
  box.write("mine/notes.txt", "keep");
  await box.refused("folder_not_empty", "demo", "mine");
  assert.deepEqual([...Deno.readDirSync(box.path("mine"))].map(({ name }) => name), ["notes.txt"]);
});
