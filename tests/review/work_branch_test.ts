import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { CORE, prepare, tipOf, topic } from "../worktrees/helpers.ts";
import {
  commitFiles,
  filesOn,
  land,
  numbered,
  refusal,
  reviewProject,
  start,
  startNewWork,
  states,
  textOn,
  WORK,
} from "./scenes.ts";

const attention = async (box, kind) => (await box.ok("status")).attention.filter((each) => each.kind === kind);

/** The first change conflicts with main, and the second does not. */
async function conflictScene(box) {
  reviewProject(box);
  const ids = [await land(box, { list: numbered({ 5: "agent" }), a: "a\n" }), await land(box, { b: "b\n" })];
  commitFiles(box, CORE, { list: numbered({ 5: "mine" }), mine: "m\n" });
  return ids;
}

async function resolveIn(box, folder) {
  await box.start(["git", "-C", folder, "merge", "main"]).ended;
  commitFiles(box, folder, { list: numbered({ 5: "both" }) }, "Merge branch 'main'");
  await box.ok("worktree", "merge", folder);
}

test("before new work starts, the work branch takes in the default branch, and drops what that drops", async (box) => {
  reviewProject(box);
  box.commit(CORE, "early");
  const id = await land(box, { a: "a\n" });
  for (
    const [act, expected] of [
      [() => [box.write(`${CORE}/early`, "amended\n"), box.git(CORE, "commit", "--amend", "-am", "Early")], [
        "a",
        "early",
      ]],
      [() => box.commit(CORE, "mine"), ["a", "early", "mine"]],
      [() => box.git(CORE, "reset", "-q", "--hard", "HEAD~"), ["a", "early"]],
    ]
  ) {
    const before = tipOf(box, WORK);
    act();
    assert.deepEqual([await startNewWork(box), filesOn(box, WORK)], [[], expected]);
    assert.deepEqual([tipOf(box, `${WORK}^1`), await states(box)], [before, { [id]: "pending" }]);
  }
  assert.equal(textOn(box, WORK, "early"), "amended\n");
  const tip = tipOf(box, WORK);
  await startNewWork(box);
  assert.equal(tipOf(box, WORK), tip);
});

test("a cherry-picked change that the user then edits does not conflict", async (box) => {
  reviewProject(box);
  await land(box, { a: "a\n" });
  await land(box, { b: "b\n" });
  box.git(CORE, "cherry-pick", WORK);
  commitFiles(box, CORE, { b: "edited\n" });
  assert.deepEqual([await attention(box, "branch_conflict"), await startNewWork(box)], [[], []]);
  assert.deepEqual([textOn(box, WORK, "b"), await states(box)], ["edited\n", {
    "local-1": "pending",
    "local-2": "accepted",
  }]);
});

test("a conflict with the default branch is reported, work goes on, and reject ends it", async (box) => {
  const [first, second] = await conflictScene(box);
  const [{ summary, remedy }] = await attention(box, "branch_conflict");
  assert.match(summary, /core:local-1 and main conflict in list/);
  assert.match(remedy, /review revise core:local-1[^]*review reject core:local-1\n.*accept core:local-1 --merged/);
  assert.match((await startNewWork(box)).join(), /behind main, since they conflict in list/);
  await land(box, { c: "c\n" });
  assert.deepEqual((await refusal(box, "accept", first)).files, ["list"]);
  await box.ok("review", "accept", second);
  await box.ok("review", "reject", first);
  assert.deepEqual([filesOn(box, WORK), textOn(box, WORK, "list")], [["b", "c", "mine"], numbered({ 5: "mine" })]);
  assert.deepEqual(await attention(box, "branch_conflict"), []);
  assert.match((await refusal(box, "restore", first)).summary, /now conflicts with main in list/);
});

for (const [who, verb] of [["agent", "accept"], ["agent", "reject"], ["person", "accept"], ["person", "reject"]]) {
  test(`after the ${who}'s merge has resolved the conflict, ${verb} decides only that change`, async (box) => {
    const [first, second] = await conflictScene(box);
    if (who === "agent") await box.ok("review", "revise", first, "--message", "Merge main");
    await resolveIn(box, who === "agent" ? await prepare(box, "--work-item", first) : await topic(box, "resolve"));
    assert.deepEqual(await attention(box, "branch_conflict"), []);
    assert.deepEqual(await states(box), { [first]: "pending", [second]: "pending" });
    await box.ok("review", verb, first);
    const [kept, line] = verb === "accept" ? [["a"], "both"] : [[], "mine"];
    assert.deepEqual([filesOn(box, "main"), filesOn(box, WORK)], [[...kept, "mine"], [...kept, "b", "mine"]]);
    assert.deepEqual(["main", WORK].map((each) => textOn(box, each, "list")), Array(2).fill(numbered({ 5: line })));
  });
}

test("accept --merged is the way out for a squash with a corrected line", async (box) => {
  reviewProject(box);
  const [first, second] = [await land(box, { a: "1\ntpyo\n" }), await land(box, { b: "b\n", extra: "e\n" })];
  assert.equal((await refusal(box, "accept", first, "--merged")).reason, "not_merged");
  box.git(CORE, "merge", "--squash", WORK);
  commitFiles(box, CORE, { a: "1\ntypo\n", extra: null });
  const later = await land(box, { c: "c\n" });
  assert.match((await attention(box, "branch_conflict"))[0].summary, /core:local-1 and main conflict in a/);
  await box.ok("review", "accept", first, "--merged");
  assert.deepEqual([await attention(box, "branch_conflict"), textOn(box, WORK, "a")], [[], "1\ntypo\n"]);
  // The work branch has taken in the squash by now, and must keep the part of this change that the user kept.
  assert.match((await box.ok("review", "accept", "--all", "--merged")).summary, /local-2.*local-3 \(not merged/);
  assert.deepEqual(await states(box), { [first]: "accepted", [second]: "accepted", [later]: "pending" });
  assert.deepEqual([filesOn(box, "main"), filesOn(box, WORK)], [["a", "b"], ["a", "b", "c"]]);
});

test("with no undecided change it is reset, unless it is pushed or a worktree holds a rejected commit", async (box) => {
  reviewProject(box);
  const id = await land(box, { bad: "bad\n" });
  await box.ok("work-item", "update", id, "--status", "wont_do");
  assert.match((await attention(box, "unwanted_change"))[0].remedy, /review reject core:local-1/);
  const onTop = await start(box, { top: "t\n" });
  await box.ok("review", "reject", id);
  assert.deepEqual([await attention(box, "unwanted_change"), (await box.ok("status")).unmergedWork], [[], []]);
  let count = 0;
  const isReset = async () => {
    await box.ok("worktree", "merge", (await start(box, { [`f${++count}`]: "f\n" })).id);
    await box.ok("review", "accept", "--all");
    assert.equal(tipOf(box, `${WORK}^{tree}`), tipOf(box, "main^{tree}"));
    return tipOf(box, WORK) === tipOf(box, "main");
  };
  assert.equal(await isReset(), false);
  await box.ok("worktree", "remove", onTop.id, "--force");
  assert.equal(await isReset(), false);
  await box.ok("worktree", "prune", "--empty-trash");
  box.git(CORE, "update-ref", `refs/remotes/origin/${WORK}`, WORK);
  await startNewWork(box);
  assert.notEqual(tipOf(box, WORK), tipOf(box, "main"));
  box.git(CORE, "update-ref", "-d", `refs/remotes/origin/${WORK}`);
  for (const { name } of (await box.ok("worktree", "list")).worktrees) await box.ok("worktree", "remove", name);
  await box.ok("worktree", "prune", "--empty-trash");
  await startNewWork(box);
  assert.equal(tipOf(box, WORK), tipOf(box, "main"));
});

test("the baseline covers what the default branch brought, and review.maxPending stops the loop", async (box) => {
  const verification = { focusedCommands: ["[ ! -f broken ]"], baseline: true };
  reviewProject(box, { ...launching(reports()).automation, verification, review: { maxPending: 2 } });
  const [first] = [await land(box, { a: "a\n" }), await land(box, { b: "b\n" })];
  await box.item("Next", "--status", "ready");
  const { run } = await box.json("automation", "run-once");
  assert.deepEqual([run.launched, run.reason], [false, "max_pending"]);
  assert.match((await attention(box, "brake"))[0].summary, /2 changes to decide, and review.maxPending is 2/);
  await box.ok("review", "accept", first);
  assert.deepEqual(await attention(box, "brake"), []);
  box.commit(CORE, "broken");
  assert.equal((await box.json("automation", "run-once")).run.reason, "baseline_failed");
});

test("a worktree from before a reset adds only its own commits to its change", async (box) => {
  reviewProject(box);
  const [first, second] = [await land(box, { a: "a\n" }), await land(box, { b: "b\n" })];
  const late = await start(box, { c: "c\n" });
  for (const id of [second, first]) await box.ok("review", "accept", id);
  assert.equal(tipOf(box, WORK), tipOf(box, "main"));
  await box.ok("worktree", "merge", late.id);
  await box.ok("review", "accept", "--all");
  assert.deepEqual(box.git(CORE, "log", "-4", "--format=%s").split("\n"), [
    "Change c",
    "Change a",
    "Change b",
    "Write list",
  ]);
});

test("a change is not lost when the user undoes an acceptance that the work branch never took in", async (box) => {
  const [first, second] = await conflictScene(box);
  await box.ok("review", "accept", second);
  box.git(CORE, "reset", "--quiet", "--hard", "HEAD~");
  await box.ok("review", "reject", first);
  assert.deepEqual([(await states(box))[second], filesOn(box, WORK)], ["pending", ["b", "mine"]]);
});

test("accept --all --merged leaves later work in the same file alone", async (box) => {
  reviewProject(box);
  const first = await land(box, { list: numbered({ 2: "tpyo" }) });
  box.git(CORE, "merge", "--squash", WORK);
  commitFiles(box, CORE, { list: numbered({ 2: "typo" }) });
  const later = await land(box, { list: numbered({ 2: "tpyo", 15: "later" }) });
  await box.ok("review", "accept", "--all", "--merged");
  assert.deepEqual(await states(box), { [first]: "accepted", [later]: "pending" });
  assert.equal(textOn(box, WORK, "list"), numbered({ 2: "typo", 15: "later" }));
});
