import assert from "node:assert/strict";
import { join } from "node:path";
import { launching, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, daysFromNow, topic } from "./helpers.ts";

const TRASH = "suite/.dev-nexus/trash";
const entriesOf = (box) => [...Deno.readDirSync(box.path(TRASH))].map(({ name }) => name);

test("list, prune and doctor show the size of the trash, and --empty-trash deletes it", async (box) => {
  coreProject(box);
  box.write(join(await topic(box, "w"), "big"), new Uint8Array(3 * 1024 ** 2));
  await box.ok("worktree", "remove", "w", "--force");
  for (const command of [["worktree", "list", "--removed"], ["worktree", "prune"], ["doctor"]]) {
    assert.match((await box.run(...command)).stdout, /takes? 3\.0 MB/);
  }
  const emptying = ["worktree", "prune", "--empty-trash"];
  await box.refused("inside_run", ...emptying, { env: { ...box.env, DEV_NEXUS_RUN_ID: "run-1" } });
  assert.equal((await box.ok(...emptying, "--dry-run")).emptied.length, 1);
  const { emptied, trashBytes } = await box.ok(...emptying);
  assert.deepEqual([emptied.length, trashBytes, entriesOf(box)], [1, 0, [".gitignore"]]);
  assert.equal(box.git(CORE, "for-each-ref", "refs/dev-nexus"), "");
  await box.refused("unknown_worktree", "worktree", "restore", "w");
});

test("emptying reads each entry a fixed number of times, and finishes an emptying that was cut short", async (box) => {
  coreProject(box);
  await topic(box, "w");
  const { removalId } = await box.ok("worktree", "remove", "w");
  const note = box.readJson(`${TRASH}/${removalId}/removal.json`);
  for (let id = 0; id < 100; id++) box.write(`${TRASH}/${id}/removal.json`, JSON.stringify({ ...note, id: `${id}` }));
  Deno.renameSync(box.path(TRASH, removalId), box.path(TRASH, `${removalId}.deleting`));
  const read = Deno.readTextFileSync;
  let reads = 0;
  Deno.readTextFileSync = (path) => (reads += Number(`${path}`.endsWith("removal.json")), read(path));
  try {
    assert.equal((await box.ok("worktree", "prune", "--empty-trash")).emptied.length, 100);
  } finally {
    Deno.readTextFileSync = read;
  }
  assert(reads >= 100 && reads < 800, `${reads} reads`);
  assert.deepEqual([entriesOf(box), box.git(CORE, "for-each-ref", "refs/dev-nexus")], [[".gitignore"], ""]);
});

test("run logs expire after 30 days, by prune or when a run starts", async (box) => {
  coreProject(box, launching(`echo said; ${reports()}`));
  await box.item("Work");
  const logOf = async (id) => box.path("suite", (await box.ok("automation", "run-once", "--run-id", id)).run.logPath);
  const age = (log, days) => Deno.utimeSync(log, daysFromNow(-days), daysFromNow(-days));
  const first = await logOf("first");
  age(first, 29);
  assert.equal((await box.ok("worktree", "prune")).expiredLogs.count, 0);
  age(first, 31);
  assert.equal((await box.ok("worktree", "prune", "--dry-run")).expiredLogs.count, 1);
  assert.match((await box.run("worktree", "prune")).stdout, /Deleted 1 old log/);
  assert.match(await box.refused("no_log", "automation", "logs", "first"), /kept for 30 days/);

  const second = await logOf("second");
  age(second, 31);
  box.now = daysFromNow(2);
  assert.deepEqual([box.exists(await logOf("third")), box.exists(second)], [true, false]);
});
