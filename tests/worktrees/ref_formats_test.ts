import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "../support/sandbox.ts";
import { branches, collectGarbage, CORE, coreProject, gitFails, listed, prepare, tipOf, topic } from "./helpers.ts";

// What goes wrong if Git's ref files are read where they are only placeholders. `test:reftable` runs these that way.

test("remove keeps a branch that the user has checked out", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  box.git(path, "switch", "--quiet", "--detach");
  box.git(CORE, "switch", "--quiet", "codex/core/w");
  assert.equal((await box.ok("worktree", "remove", "w")).branchDeleted, false);
  assert(branches(box).includes("codex/core/w"));
});

test("restore never shares a branch that was taken since", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  const commit = box.commit(path, "a.txt");
  await box.ok("worktree", "remove", "w", "--force");
  box.git(CORE, "switch", "--quiet", "--create", "codex/core/w");
  await box.ok("worktree", "restore", "w");
  assert.deepEqual([box.git(path, "status", "--porcelain", "--branch"), tipOf(box, "HEAD", path)], [
    "## codex/core/w-2",
    commit,
  ]);
  const { branchName, headCommit } = (await listed(box)).w;
  assert.deepEqual([branchName, headCommit], ["codex/core/w-2", commit]);
});

test("a worktree that has only caught up closes no item", async (box) => {
  coreProject(box);
  await box.item("Untouched");
  const path = await prepare(box, "--work-item", "local-1");
  box.commit(CORE, "other.txt");
  box.git(path, "merge", "--quiet", "main");
  assert.equal((await box.json("worktree", "merge", "local-1")).reason, "nothing_to_merge");
  assert.notEqual((await box.ok("work-item", "get", "local-1")).workItem.status, "done");
});

test("an unfinished cherry-pick is seen, and the trash keeps what only the worktree's own refs hold", async (box) => {
  coreProject(box);
  const path = await prepare(box, "--detach", "main", "--worktree-name", "w");
  const inReflog = box.commit(path, "dropped.txt");
  box.git(path, "switch", "--quiet", "--detach", "main");
  box.commit(path, "README.md", "ours\n");
  box.git(CORE, "switch", "--quiet", "--detach");
  const picked = box.commit(CORE, "README.md", "theirs\n");
  box.git(CORE, "switch", "--quiet", "main");
  await gitFails(box, path, "cherry-pick", picked);
  assert.match((await box.json("worktree", "merge", "w")).summary, /unfinished cherry-pick/);
  await box.ok("worktree", "remove", "w", "--force");
  collectGarbage(box);
  await box.ok("worktree", "restore", "w");
  assert.deepEqual([inReflog, "CHERRY_PICK_HEAD"].map((name) => box.git(path, "log", "-1", "--format=%H", name)), [
    inReflog,
    picked,
  ]);
  assert.match(box.read(join(path, "README.md")), /<<<<<<</);
});
