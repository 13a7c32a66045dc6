import assert from "node:assert/strict";
import { bareRemote, branchFor } from "../support/branches.ts";
import { test } from "../support/sandbox.ts";

const CORE = "sources/core";
const integrate = (box, ...flags) => box.json("coordination", "integrate", ...flags);
const merges = (plan) => Object.fromEntries(plan.branches.map(({ branch, merge }) => [branch, merge.status]));
const order = (plan) => plan.suggestedOrder.map(({ branch }) => branch);
const lines = (changes = {}) => Array.from({ length: 20 }, (_, index) => `${changes[index] ?? index}\n`).join("");

async function handOver(box, name, files?, ...flags) {
  const branch = await branchFor(box, name, files);
  await branch.handOff("ready", ...flags);
  return branch;
}

function everyFile(folder) {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? everyFile(`${folder}/${name}`) : [[`${folder}/${name}`, Deno.readFileSync(`${folder}/${name}`)]]
  ).sort(([a], [b]) => a.localeCompare(b));
}

test("conflicts with the target and between branches are found, and no byte of the repository changes", async (box) => {
  box.project();
  box.commit(CORE, "shared ü.txt", lines());
  await handOver(box, "top", { "shared ü.txt": lines({ 0: "top" }) });
  await handOver(box, "bottom", { "shared ü.txt": lines({ 19: "bottom" }) });
  await handOver(box, "rival", { "shared ü.txt": lines({ 0: "rival" }) });
  await handOver(box, "readme", { "README.md": "mine\n" });
  box.commit(CORE, "README.md", "theirs\n");
  await handOver(box, "late");
  const before = everyFile(box.path(CORE));

  const { plan, exitCode } = await integrate(box);
  assert.deepEqual(merges(plan), { top: "clean", bottom: "clean", rival: "clean", readme: "conflict", late: "clean" });
  assert.deepEqual(plan.branches[3].merge.conflictFiles, ["README.md"]);
  assert.deepEqual(plan.branchConflicts, [{ branches: ["top", "rival"], conflictFiles: ["shared ü.txt"] }]);
  assert.deepEqual([order(plan), exitCode], [["top", "bottom", "late"], 3]);
  assert.match((await box.run("coordination", "integrate")).stdout, /top and rival conflict in shared ü.txt/);
  assert.deepEqual(everyFile(box.path(CORE)), before);
  assert.deepEqual([...Deno.readDirSync(box.env.TMPDIR)], []);

  for (const branch of order(plan)) box.git(CORE, "merge", "--quiet", "--no-edit", branch);
  const after = (await integrate(box)).plan;
  assert.deepEqual(merges(after), {
    top: "skipped",
    bottom: "skipped",
    rival: "conflict",
    readme: "conflict",
    late: "skipped",
  });
});

test("branches conflict without sharing a file: a file against a folder, a new file in a renamed folder", async (box) => {
  box.project();
  box.commit(CORE, "old/a.txt", lines());
  await handOver(box, "file", { docs: "a file\n" });
  await handOver(box, "folder", { "docs/page.md": "a page\n" });
  await handOver(box, "adds", { "old/b.txt": "new\n" });
  const renames = await branchFor(box, "renames", {});
  box.git(renames.path, "mv", "old", "new");
  box.git(renames.path, "commit", "--quiet", "--message", "Rename");
  await renames.handOff();
  const { plan } = await integrate(box);
  assert.deepEqual(plan.branchConflicts.map(({ branches }) => branches), [["file", "folder"], ["adds", "renames"]]);
});

test("a rewritten branch has a range-diff, and one that only grew has none", async (box) => {
  box.project();
  const amended = await handOver(box, "amended", { "a.txt": lines() });
  const grown = await handOver(box, "grown");
  box.write(`${amended.path}/a.txt`, lines({ 5: "five" }));
  box.git(amended.path, "commit", "--quiet", "--all", "--amend", "--no-edit");
  box.commit(grown.path, "more.txt");
  for (const handedOverAgain of [false, true]) {
    if (handedOverAgain) await amended.handOff();
    const { plan, exitCode } = await integrate(box);
    const mergeOf = (name) => plan.branches.find(({ branch }) => branch === name).merge;
    assert.match(mergeOf("amended").rangeDiff.join("\n"), /! 1: .* Write a.txt[^]*\+\+five/);
    assert.deepEqual([mergeOf("grown").rangeDiff, mergeOf("grown").changedFiles], [[], ["grown.txt", "more.txt"]]);
    assert.deepEqual([plan.branches.length, exitCode], [2, 0]);
  }
});

test("differing decisions on an area, or on how to merge, leave no order", async (box) => {
  box.project();
  await handOver(box, "one", undefined, "--changed-area", "api", "--decision", "Use JSON");
  const two = await handOver(box, "two", undefined, "--changed-area", "api", "--decision", "use json");
  assert.deepEqual(order((await integrate(box)).plan), ["one", "two"]);
  await two.handOff("ready", "--changed-area", "api", "--decision", "Use XML", "--integration-preference", "squash");
  await handOver(box, "three", undefined, "--integration-preference", "rebase");
  const { plan } = await integrate(box);
  assert.deepEqual(plan.decisionConflicts, [
    { kind: "changed_area", changedArea: "api", branches: ["one", "two"], decisions: ["Use JSON", "Use XML"] },
    { kind: "integration_preference", changedArea: null, branches: ["two", "three"], decisions: ["squash", "rebase"] },
  ]);
  assert.deepEqual(order(plan), []);
  assert.deepEqual(order((await integrate(box, "--work-item", two.id)).plan), ["two"]);
});

test("stale, merged and squashed branches are skipped, and unfinished or unrelated ones are not suggested", async (box) => {
  box.project();
  box.now = new Date(Date.now() - 25 * 3_600_000);
  await handOver(box, "stale");
  box.now = undefined;
  await (await branchFor(box, "merged")).handOff("merged");
  await (await branchFor(box, "working")).handOff("working");
  await handOver(box, "squashed");
  box.git(CORE, "merge", "--quiet", "--squash", "squashed");
  box.git(CORE, "commit", "--quiet", "--message", "Squash");
  box.commit(CORE, "squashed.txt", "changed again\n");
  const orphan = await branchFor(box, "first", {});
  box.git(orphan.path, "switch", "--quiet", "--orphan", "orphan");
  box.commit(orphan.path, "alone.txt");
  await orphan.handOff();
  const { plan } = await integrate(box);
  assert.deepEqual(merges(plan), {
    stale: "skipped",
    merged: "skipped",
    working: "clean",
    squashed: "skipped",
    orphan: "unknown",
  });
  assert.deepEqual(order(plan), []);
  await box.refused("unknown_branch", "coordination", "integrate", "--target-branch", "nowhere");
  await box.refused("usage", "coordination", "integrate", "--target-branch=--all");
});

test("another machine's branch is fetched only under allowHostMutation", async (box) => {
  box.project();
  bareRemote(box);
  box.git(".", "clone", "--quiet", "remote.git", "elsewhere");
  box.git("elsewhere", "switch", "--quiet", "--create", "theirs");
  const headCommit = box.commit("elsewhere", "theirs.txt");
  box.git("elsewhere", "push", "--quiet", "origin", "theirs");
  const { record, comment } = await (await branchFor(box, "mine")).handOff("merged");
  const body = comment.body.replaceAll("mine", "theirs").replaceAll(record.headCommit, headCommit).replaceAll(
    "merged",
    "ready",
  );
  await box.ok("work-item", "comment", record.workItemId, "--body", body);

  const refused = (await integrate(box, "--fetch")).plan;
  assert.deepEqual([refused.fetch, merges(refused).theirs], [
    { requested: true, allowed: false, ran: false },
    "unknown",
  ]);
  box.configure({ automation: { safety: { allowHostMutation: true } } });
  assert.equal(merges((await integrate(box)).plan).theirs, "unknown");
  const { plan } = await integrate(box, "--fetch");
  assert.deepEqual([plan.fetch.ran, order(plan)], [true, ["theirs"]]);
});
