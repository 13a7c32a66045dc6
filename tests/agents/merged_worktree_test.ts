import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { test, until } from "../support/sandbox.ts";

/** Returns the path of a worktree with two commits. The agent starts in it, and runs `line`. */
async function withWork(box, line = "true") {
  box.project(
    launching(`cd "$(dev-nexus worktree path local-1)" && ${line}`, { publication: { strategy: "local_only" } }),
  );
  await box.item("Work");
  const { worktreePath } = (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree;
  for (const file of ["a.txt", "b.txt"]) box.commit(worktreePath, file);
  return worktreePath;
}

const MERGE = 'dev-nexus worktree merge local-1 --squash --json > "$DEV_NEXUS_PROJECT_ROOT/merge.json"';

test("a worktree that is merged inside a run stays until the run ends, and can then be restored", async (box) => {
  const path = await withWork(box, `${MERGE} && git status && ${reports()}`);
  const { status, run } = await box.ok("automation", "run-once");
  const { removed, removesAtRunEnd, summary } = box.readJson("suite/merge.json");
  assert.deepEqual([status, removed, removesAtRunEnd, box.exists(path)], ["completed", false, true, false]);
  assert.match(summary, /stays until this run ends/);
  assert.deepEqual([run.progress.newCommitCount, box.git("sources/core", "branch")], [1, "* main"]);
  await box.ok("worktree", "restore", "local-1");
  assert(box.exists(`${path}/a.txt`));
});

test("it is removed when the run is recovered after its launcher was killed", async (box) => {
  const path = await withWork(box, `${MERGE} && touch "$DEV_NEXUS_PROJECT_ROOT/merged" && sleep 600`);
  const launcher = box.spawn("automation", "run-once");
  await until(() => box.exists("suite/merged"));
  launcher.kill("SIGKILL");
  await launcher.ended;
  assert(box.exists(path));
  await box.ok("automation", "stop");
  assert.equal(box.exists(path), false);
});

test("it stays, with a warning, if the agent worked on in it", async (box) => {
  const path = await withWork(box, `${MERGE} && touch later.txt && ${reports()}`);
  const { stderr } = await box.run("automation", "run-once");
  assert.match(stderr, /merged is still there.*later\.txt/);
  assert(box.exists(`${path}/later.txt`));
});

test("it stays if a later merge is told to keep it", async (box) => {
  const path = await withWork(box, `${MERGE} && ${MERGE} --keep && ${reports()}`);
  assert.equal((await box.ok("automation", "run-once")).status, "completed");
  assert.deepEqual([box.readJson("suite/merge.json").removesAtRunEnd, box.exists(path)], [false, true]);
});

test("it stays if an adopted run is recorded from inside it", async (box) => {
  const path = await withWork(box);
  const { runId, environment } = await box.ok("automation", "current-agent", "adopt");
  const inside = { cwd: path, env: { ...box.env, ...environment } };
  assert((await box.ok("worktree", "merge", "local-1", inside)).removesAtRunEnd);
  const result = ["--run-id", runId, "--status", "completed", "--summary", "Done"];
  const { stderr } = await box.run("automation", "current-agent", "record", ...result, inside);
  assert.match(stderr, /stays, since you are in it/);
  assert(box.exists(path));
});

test("outside a run it is removed at once, and a person in it is told where to go", async (box) => {
  const path = await withWork(box);
  const { removed, removesAtRunEnd, summary } = await box.ok("worktree", "merge", "local-1", { cwd: path });
  assert.deepEqual([removed, removesAtRunEnd, box.exists(path)], [true, false, false]);
  assert(summary.endsWith(`Run: cd ${box.root}`), summary);
});
