import assert from "node:assert/strict";
import { join } from "node:path";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { test, until } from "../support/sandbox.ts";
import { CORE, coreProject, gitFails, listed, prepare } from "./helpers.ts";

const prepareAgain = (box) => box.ok("worktree", "prepare", "--work-item", "local-1");
const doctorSays = async (box) =>
  (await box.json("doctor")).checks.filter(({ status }) => status !== "passed").map(({ summary }) => summary).join(
    "\n",
  );

async function itemWorktree(box) {
  coreProject(box);
  await box.item("Work");
  const path = await prepare(box, "--work-item", "local-1");
  return { path, gitDir: box.git(path, "rev-parse", "--absolute-git-dir") };
}

test("the locks of a dead Git are named by doctor and cleared by prepare", async (box) => {
  const { path, gitDir } = await itemWorktree(box);
  const refLocks = box.exists(join(gitDir, "reftable"))
    ? [join(gitDir, "reftable/tables.list.lock"), `${CORE}/.git/reftable/tables.list.lock`]
    : [join(gitDir, "HEAD.lock"), `${CORE}/.git/refs/heads/codex/core/local-1.lock`, `${CORE}/.git/packed-refs.lock`];
  const locks = [join(gitDir, "index.lock"), ...refLocks].map((lock) => box.write(lock, ""));
  const users = box.write(`${CORE}/.git/index.lock`, "");
  for (const lock of [...locks, users]) Deno.utimeSync(lock, 1000, 1000);
  // An editor's long-lived reader owns no lock.
  box.start(["git", "cat-file", "--batch"], { cwd: path, stdin: "piped" });
  assert.match(await doctorSays(box), /index\.lock was left behind/);
  assert.match((await prepareAgain(box)).warnings.join(), /Deleted .*index\.lock/);
  assert.deepEqual([...locks, users].filter((lock) => box.exists(lock)), [users]);
  box.commit(path, "a.txt");
});

test("the lock of a Git that waits for an editor stays, however old it is", async (box) => {
  const { path, gitDir } = await itemWorktree(box);
  box.write(join(path, "README.md"), "edited\n");
  const editing = box.path("editing");
  const editor = box.write(
    "editor",
    `#!/bin/sh\necho Edit > "$1"; : > ${editing}\nwhile [ -e ${editing} ]; do sleep 0.05; done\n`,
    0o755,
  );
  const committing = box.start(["git", "-C", path, "-c", `core.editor=${editor}`, "commit", "--all"]);
  await until(() => box.exists(editing));
  Deno.utimeSync(join(gitDir, "index.lock"), 1000, 1000);
  const [{ warnings }, said] = await Promise.all([prepareAgain(box), doctorSays(box)]);
  Deno.removeSync(editing);
  assert.match(warnings.join(), /index\.lock may be in use/);
  assert.doesNotMatch(said, /index\.lock/);
  assert.equal((await committing.ended).code, 0);
});

test("the lock in another live run's worktree stays until that run has ended", async (box) => {
  box.install();
  coreProject(
    box,
    launching(`dev-nexus worktree prepare --work-item local-1; touch prepared; ${UNTIL_GO}; ${reports()}`),
  );
  await box.item("Work");
  const running = box.run("automation", "run-once");
  await until(() => box.exists("suite/prepared"));
  const lock = box.write(`${CORE}/.git/worktrees/codex-core-local-1/index.lock`, "");
  Deno.utimeSync(lock, 1000, 1000);
  const { warnings } = await prepareAgain(box);
  box.write("suite/go", "");
  await running;
  assert.match(warnings.join(), /index\.lock may be in use/);
  await prepareAgain(box);
  assert(!box.exists(lock));
});

test("prepare, list and doctor name an unfinished rebase", async (box) => {
  const { path } = await itemWorktree(box);
  box.commit(path, "README.md", "ours\n");
  box.commit(CORE, "README.md", "theirs\n");
  await gitFails(box, path, "rebase", "main");
  const { unfinished, warnings } = await prepareAgain(box);
  assert.deepEqual([unfinished, (await listed(box))["codex-core-local-1"].unfinished], ["rebase", "rebase"]);
  for (const text of [warnings.join(), (await box.run("worktree", "list")).stdout, await doctorSays(box)]) {
    assert.match(text, /unfinished rebase/);
  }
});
