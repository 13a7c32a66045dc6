import assert from "node:assert/strict";
import { dismissUnlandedWork, listUnlandedWork } from "../../lib/backlog/unlanded/unlanded.ts";
import { commitOn, inRun, parkingProject, statusOf, storyOf } from "../support/attempts.ts";
import { test } from "../support/sandbox.ts";

const FIRST = { componentId: "core", id: "local-1" };
const unlanded = (box) => box.workspace(listUnlandedWork);
const isFree = async (box) => (await box.ok("automation", "eligible-work")).eligibleWorkItemCount === 1;
const setDone = (box) => box.run("work-item", "update", 1, "--status", "done");

async function withDependent(box, config = {}) {
  await parkingProject(box, 1, config);
  await box.item("Next", "--status", "ready", "--blocked-by", "local-1");
}

const prepare = async (box) => (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree;

test("done with unlanded commits succeeds with a warning, and dependents wait until they land", async (box) => {
  await withDependent(box);
  const { worktreePath, name, branchName } = await prepare(box);
  box.commit(worktreePath, "a.txt");
  assert.deepEqual(await unlanded(box), []);
  const { code, stderr } = await setDone(box);
  assert.deepEqual([code, await statusOf(box, 1), await isFree(box)], [0, "done", false]);
  assert.match(stderr, /local-1 is done, but its work has not landed: 1 commit .*worktree merge/);
  assert.deepEqual((await unlanded(box)).map((each) => [each.worktreeName, each.branchName]), [[name, branchName]]);
  assert.match((await box.ok("work-item", "claim", 2)).refused[0].reason, /core:local-1 \(done, but its work has not/);
  assert.match((await box.run("work-item", "get", 1)).stdout, /has not landed/);
  assert.doesNotMatch((await box.run("worktree", "merge", name)).stderr, /not landed/);
  assert.deepEqual([await unlanded(box), await isFree(box)], [[], true]);
});

test("edits count even if they come after done, a squash by hand lands them, and no work raises nothing", async (box) => {
  await withDependent(box, { publication: { strategy: "direct_integration" } });
  const { worktreePath, branchName } = await prepare(box);
  assert.deepEqual([(await setDone(box)).stderr, await isFree(box)], ["", true]);
  box.write(`${worktreePath}/a.txt`, "Draft");
  assert.deepEqual([(await unlanded(box))[0].editedFiles, await isFree(box)], [["a.txt"], false]);
  box.commit(worktreePath, "a.txt");
  box.git("sources/core", "merge", "--squash", branchName);
  box.git("sources/core", "commit", "--message", "By hand");
  assert.deepEqual([await unlanded(box), await isFree(box)], [[], true]);
});

test("a removal by force hides nothing, and a dismissal frees the dependents until the item is reopened", async (box) => {
  await withDependent(box);
  await inRun(box, "completed", async (agent) => {
    await commitOn(box, agent, "local-1");
    await agent("worktree", "remove", "local-1", "--force");
    await agent("work-item", "update", 1, "--status", "done");
  });
  const [{ remedy, worktreeName }] = await unlanded(box);
  assert.match(remedy, /worktree restore/);
  await box.ok("worktree", "restore", worktreeName);
  assert.deepEqual([(await unlanded(box)).map(({ isHere }) => isHere), await isFree(box)], [[true], false]);
  const dismiss = () => box.workspace((workspace) => dismissUnlandedWork(workspace, FIRST));
  assert.deepEqual([await dismiss(), await dismiss(), await unlanded(box), await isFree(box)], [true, false, [], true]);
  await box.ok("work-item", "update", 1, "--status", "ready");
  assert.match((await setDone(box)).stderr, /has not landed/);
});

test("under review_handoff it is reported, but dependents do not wait", async (box) => {
  await withDependent(box, { publication: { strategy: "review_handoff" } });
  box.commit((await prepare(box)).worktreePath, "a.txt");
  await setDone(box);
  assert.deepEqual([(await storyOf(box, 1)).unlandedWork.length, await isFree(box)], [1, true]);
});
