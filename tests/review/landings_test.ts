import assert from "node:assert/strict";
import { listChanges } from "../../lib/review/changes.ts";
import { landingsOfItems, landingsOfRun } from "../../lib/store/work/landings.ts";
import { runWithGit } from "../support/interruptions.ts";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, localOnly, prepare, tipOf } from "../worktrees/helpers.ts";

const landingsOf = (box, id) =>
  box.workspace(async ({ store }) =>
    (await landingsOfItems(store, [{ componentId: "core", id }])).get(`core:${id}`) ?? []
  );

test("a merge is recorded with its commits and files", async (box) => {
  coreProject(box, localOnly({ verification: { focusedCommands: ["true"] } }));
  const { id } = await box.item("Work");
  const folder = await prepare(box, "--work-item", id);
  box.git(folder, "mv", "README.md", "READ ME.md");
  const commits = [box.commit(folder, "a.txt", "1\n2\n"), box.commit(folder, "b.bin", "\0")];
  await box.ok("worktree", "merge", id);
  const [landing, ...more] = await landingsOf(box, id);
  assert.deepEqual(
    [landing.kind, landing.branch, landing.baseCommit, landing.commitIds, landing.verification[0].status, more],
    ["merge", "dev-nexus/work", tipOf(box, "main"), commits, "passed", []],
  );
  assert.deepEqual(landing.files.map(Object.values), [
    ["READ ME.md", "renamed", "README.md", 0, 0, false],
    ["a.txt", "added", null, 2, 0, false],
    ["b.bin", "added", null, 0, 0, true],
  ]);
  const changes = await box.workspace(listChanges);
  assert.deepEqual(changes.map(({ workItemId, state }) => [workItemId, state]), [[id, "pending"]]);
});

test("a merge that is killed just before or after its branch moves is recorded once", async (box) => {
  coreProject(box, localOnly());
  for (const step of ["", '"$GIT" "$@";']) {
    const { id } = await box.item("Work");
    box.commit(await prepare(box, "--work-item", id), `${id}.txt`);
    const script = `case " $* " in *" update-ref "*) ${step} kill -9 $PPID; exit 1 ;; esac; exec "$GIT" "$@"`;
    assert.equal((await runWithGit(box, script, "worktree", "merge", id, "--squash")).signal, "SIGKILL");
    assert.deepEqual(await landingsOf(box, id), []);
    await box.ok("worktree", "merge", id, "--squash");
    assert.deepEqual((await landingsOf(box, id)).map(({ commit }) => commit), [tipOf(box, "dev-nexus/work")]);
  }
});

test("a ready handoff is recorded once, and a later one replaces it", async (box) => {
  coreProject(box);
  const { id } = await box.item("Work");
  const folder = await prepare(box, "--work-item", id);
  const handOff = () => box.ok("coordination", "handoff", id, "--status", "ready");
  box.commit(folder, "a");
  await handOff();
  await handOff();
  box.commit(folder, "b");
  await handOff();
  assert.deepEqual(
    (await landingsOf(box, id)).map(({ kind, files, decision }) => [kind, files.length, decision?.state]),
    [["handoff", 1, "replaced"], ["handoff", 2, undefined]],
  );
});

test("the branch that executor mode leaves is recorded with its run", async (box) => {
  const executor = { command: "echo a > a && git add a && git commit -qm Add" };
  coreProject(box, { automation: { enabled: true, mode: "run_once", executor } });
  await box.item("Work", "--status", "ready");
  const { run } = await box.ok("automation", "run-once");
  const landings = await box.workspace(({ store }) => landingsOfRun(store, run.id));
  assert.deepEqual(landings.map(({ kind, commit }) => [kind, commit]), [
    ["executor", box.git(CORE, "rev-parse", run.branchName)],
  ]);
});
