import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";
import { CORE, tipOf } from "../worktrees/helpers.ts";
import {
  commitFiles,
  filesOn,
  land,
  landMore,
  numbered,
  refusal,
  reviewProject,
  start,
  startNewWork,
  states,
  WORK,
} from "./scenes.ts";

const alarms = async (box) => (await box.ok("status")).attention.filter(({ kind }) => /_change$|unreadable/.test(kind));

/** Runs the command that a remedy ends with. */
async function follow(box, { remedy }) {
  const command = remedy.slice(remedy.lastIndexOf(": ") + 2);
  if (command.startsWith("dev-nexus ")) return box.ok(...command.split(" ").slice(1));
  const { code, stderr } = await box.start(["sh", "-c", command]).ended;
  assert.equal(code, 0, stderr);
}

test("a squashed worktree cannot bring back a rejected change, but new work and the reopened item land", async (box) => {
  reviewProject(box);
  const bad = await land(box, { a: "a\n", list: numbered({ 3: "bad" }) });
  const onTop = await start(box, { b: "b\n" });
  await box.ok("review", "reject", bad);
  box.git(onTop.folder, "reset", "--soft", "main");
  box.git(onTop.folder, "commit", "-m", "Squashed");
  const refused = await box.json("worktree", "merge", onTop.id);
  assert.equal(refused.reason, "rejected_work");
  await follow(box, refused);
  box.git(onTop.folder, "commit", "-m", "Take it out");
  await box.ok("worktree", "merge", onTop.id);
  const honest = await land(box, { a: "other\n", list: numbered({ 3: "good" }) });
  assert.deepEqual(await alarms(box), []);
  await box.ok("review", "reject", honest);
  await box.ok("work-item", "update", bad, "--status", "ready");
  await landMore(box, bad, { a: "a\n", list: numbered({ 3: "bad" }) });
  await box.ok("review", "accept", "--all");
  assert.deepEqual([filesOn(box, "main"), await alarms(box)], [["a", "b"], []]);
});

test("a squashed worktree is also refused if it has edited and moved the rejected change", async (box) => {
  reviewProject(box);
  const bad = await land(box, { a: "the first line\ntwo\n" });
  const { id, folder } = await start(box, { a: null, moved: "the first line\n2\n" });
  await box.ok("review", "reject", bad);
  box.git(folder, "reset", "--soft", "main");
  box.git(folder, "commit", "-m", "Squashed");
  assert.equal((await box.json("worktree", "merge", id)).reason, "rejected_work");
  await land(box, { a: "the first line\nof its own\n" });
});

test("a rejected removal is told from an edit of the same line", async (box) => {
  reviewProject(box);
  const without = numbered().replace("line 3\n", "");
  await box.ok("review", "reject", await land(box, { list: without }));
  const again = await start(box, { list: without, b: "b\n" });
  assert.equal((await box.json("worktree", "merge", again.id)).reason, "rejected_work");
  await land(box, { list: numbered({ 3: "edited" }) });
  assert.deepEqual(await alarms(box), []);
});

test("rejected content that plain Git brings back is listed with a remedy, and accept leaves it", async (box) => {
  reviewProject(box);
  const bad = await land(box, { a: "a\n" });
  const original = tipOf(box, WORK);
  await land(box, { b: "b\n" });
  const old = tipOf(box, WORK);
  await box.ok("review", "reject", bad);
  const only = async (branch) => {
    const found = await alarms(box);
    assert.deepEqual(found.map(({ kind, workItemId }) => [kind, workItemId]), [["unwanted_change", bad]]);
    assert.match(found[0].summary, new RegExp(`rejected, but its content is on ${branch}`));
    return found[0];
  };
  box.git(CORE, "branch", "-f", WORK, old);
  await box.ok("review", "accept", "--all");
  await follow(box, await only(WORK));
  assert.deepEqual([filesOn(box, "main"), filesOn(box, WORK), await alarms(box)], [["b"], ["b"], []]);

  box.git(CORE, "switch", WORK);
  commitFiles(box, CORE, { a: "a\n", c: "c\n" });
  box.git(CORE, "switch", "main");
  assert.equal((await refusal(box, "accept", "--all")).reason, "rejected_work");
  await follow(box, await only(WORK));

  box.git(CORE, "merge", "--no-edit", original);
  await startNewWork(box);
  await follow(box, await only("main"));
  box.git(CORE, "commit", "-m", "Take it out");
  assert.deepEqual([filesOn(box, "main"), await alarms(box)], [["b"], []]);
});

test("a change that a reset or a rename leaves on no branch is listed, and can be restored", async (box) => {
  reviewProject(box);
  const [first, second] = [await land(box, { a: "a\n" }), await land(box, { b: "b\n" })];
  const lost = async () => (await alarms(box)).map(({ kind, workItemId }) => `${kind} ${workItemId}`);
  box.git(CORE, "merge", "--squash", WORK);
  box.git(CORE, "commit", "-m", "Night");
  await startNewWork(box);
  box.git(CORE, "commit", "--amend", "-m", "The night's work");
  await startNewWork(box);
  assert.deepEqual([await lost(), Object.values(await states(box))], [[], ["accepted", "accepted"]]);
  box.git(CORE, "reset", "--hard", "HEAD~");
  await startNewWork(box);
  assert.deepEqual(await lost(), [`lost_change ${first}`, `lost_change ${second}`]);
  await follow(box, (await alarms(box))[0]);
  await box.ok("review", "reject", second);
  assert.deepEqual([await lost(), filesOn(box, WORK)], [[], ["a"]]);

  box.git(CORE, "branch", "-m", WORK, "night");
  assert.deepEqual(await lost(), [`lost_change ${first}`]);
  await follow(box, (await alarms(box))[0]);
  assert.deepEqual([await lost(), await states(box)], [[], { [first]: "pending", [second]: "rejected" }]);

  const beforeRejection = tipOf(box, WORK);
  for (const verb of ["reject", "restore"]) await box.ok("review", verb, first);
  box.git(CORE, "branch", "-f", WORK, beforeRejection);
  assert.deepEqual([await lost(), (await states(box))[first]], [[], "pending"]);
  await box.ok("review", "accept", first);
  assert.deepEqual([await lost(), filesOn(box, "main"), (await states(box))[first]], [[], ["a"], "accepted"]);
});

test("a decision that names the commit that was read is refused once the change has grown", async (box) => {
  reviewProject(box);
  const id = await land(box, { a: "a\n" });
  const read = tipOf(box, WORK);
  await landMore(box, id, { b: "b\n" });
  for (const verb of ["accept", "reject"]) {
    assert.equal((await refusal(box, verb, id, "--commit", read)).reason, "changed");
  }
  await box.ok("review", "accept", id, "--commit", tipOf(box, WORK));
});
