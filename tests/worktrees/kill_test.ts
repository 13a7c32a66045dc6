import assert from "node:assert/strict";
import { join } from "node:path";
import { namesIn } from "../../lib/system/files/files.ts";
import { assertNoLeftovers, runWithGit } from "../support/interruptions.ts";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, listed, prepare, tipOf, topic } from "./helpers.ts";

/** The Git commands that change something. To kill at every call, which takes minutes, make this `*`. */
const STEPS =
  '*" branch --no-track "* | *" branch --quiet "* | *" worktree add "* | *" merge --ff-only "* | *" update-ref "*';

/** Kills the command before its first step, then after it, and so on until it gets through. */
async function killAtEachStep(box, { setUp, command, check }) {
  for (let point = 1;; point++) {
    const name = await setUp(point);
    const counts = box.path("counts", `${point}`);
    Deno.mkdirSync(counts, { recursive: true });
    const script = `
      pass() { n=1; until mkdir ${counts}/$n 2>/dev/null; do n=$((n + 1)); done; [ $n != ${point} ] || { kill -9 $PPID; exit 1; }; }
      case " $* " in ${STEPS}) pass; "$GIT" "$@"; code=$?; pass; exit $code ;; esac
      exec "$GIT" "$@"`;
    const { signal, code, stderr } = await runWithGit(box, script, ...command(name));
    if (signal !== "SIGKILL") return assert(code === 0 && point > 4, `${point}: ${stderr}`);
    await check(name, `killed at point ${point}`);
  }
}

test("after a kill at any step of prepare, the next one gives the same clean worktree", async (box) => {
  coreProject(box);
  await killAtEachStep(box, {
    setUp: async () => (await box.item("Work")).id,
    command: (id) => ["worktree", "prepare", "--work-item", id],
    async check(id, when) {
      assert.equal(await prepare(box, "--work-item", id), box.path(`suite/worktrees/core/codex-core-${id}`), when);
      await assertNoLeftovers(box, when);
    },
  });
});

test("after a kill at any step of merge, the next command leaves the work landed once", async (box) => {
  coreProject(box, { automation: { verification: { focusedCommands: ["true"] } } });
  await killAtEachStep(box, {
    async setUp() {
      const { id } = await box.item("Work");
      box.commit(await prepare(box, "--work-item", id), `${id}.txt`);
      return id;
    },
    command: (id) => ["worktree", "merge", id, "--squash"],
    async check(id, when) {
      const again = await box.json("worktree", "merge", id, "--squash");
      assert(again.removed || /is in the trash/.test(again.error), `${when}: ${JSON.stringify(again)}`);
      assert.equal((await box.ok("work-item", "get", id)).workItem.status, "done", when);
      assert.equal(box.git(CORE, "log", "--format=%s", "--grep", `${id}.txt`), `Write ${id}.txt`, when);
      assert.deepEqual(await listed(box), {}, when);
      await assertNoLeftovers(box, when);
    },
  });
});

test("after a kill at any step of remove, the next command finishes it and restore has everything", async (box) => {
  coreProject(box);
  await killAtEachStep(box, {
    async setUp(point) {
      const path = await topic(box, `w${point}`);
      box.write(join(path, "staged.txt"), "staged");
      box.git(path, "add", "staged.txt");
      return `w${point}`;
    },
    command: (name) => ["worktree", "remove", name, "--force"],
    async check(name, when) {
      const { checks } = await box.json("doctor");
      assert(checks.some(({ summary }) => /cut short.*half removed/.test(summary)), when);
      await box.ok("worktree", "remove", name, "--force");
      await assertNoLeftovers(box, when);
      const { worktreePath } = (await box.ok("worktree", "restore", name)).worktree;
      assert.equal(box.git(worktreePath, "status", "--porcelain"), "A  staged.txt", when);
      await box.ok("worktree", "remove", name, "--force");
    },
  });
});

/** Makes Git kill itself, and with `everything` the program too, when it is about to write the file `m.txt`. */
function killDuringCheckout(box, { everything }, ...args) {
  box.write(`${CORE}/.git/info/attributes`, "m.txt filter=kill\n");
  const filter = `filter.kill.smudge=kill -9 ${everything ? "$PPID" : ""} $$ \\$PPID`;
  const script =
    `case " $* " in *" worktree add "* | *" merge --ff-only "*) exec "$GIT" -c "${filter}" "$@" ;; esac; exec "$GIT" "$@"`;
  return runWithGit(box, script, ...args);
}

test("a worktree that Git was still writing is cleared away, and one that was worked in since is kept", async (box) => {
  coreProject(box);
  box.commit(CORE, "m.txt");
  const args = ["worktree", "prepare", "--topic", "w"];
  assert.equal((await killDuringCheckout(box, { everything: true }, ...args)).signal, "SIGKILL");
  assert.match((await box.ok("worktree", "prune")).mended[0].reason, /half made/);
  await assertNoLeftovers(box);

  await runWithGit(
    box,
    '"$GIT" "$@"; code=$?; case "$*" in *"worktree add"*) kill -9 $PPID ;; esac; exit $code',
    ...args,
  );
  box.write("suite/worktrees/core/codex-core-w/notes.txt", "mine");
  await box.ok("worktree", "prune");
  assert.equal((await listed(box))["codex-core-w"].dirty, true);
});

/** Work that edits, adds and deletes files, and turns a file into a folder and a folder into a link. */
async function variedWork(box) {
  coreProject(box);
  for (const file of ["a.txt", "b.txt", "becomes-folder", "deleted.txt", "link/inner", "own.txt"]) {
    box.commit(CORE, file);
  }
  const path = await topic(box, "w");
  box.git(path, "rm", "--quiet", "-r", "becomes-folder", "deleted.txt", "link");
  for (const file of ["a.txt", "b.txt", "becomes-folder/new", 'c "é"\n.txt', "m.txt", "z.txt"]) {
    box.write(join(path, file), "new text\n".repeat(20_000));
  }
  Deno.symlinkSync("becomes-folder", join(path, "link"));
  box.git(path, "add", "--all");
  box.git(path, "commit", "--quiet", "--message", "Work");
  box.write(`${CORE}/own.txt`, "the user's edit\n");
  return tipOf(box, "HEAD", path);
}

test("a checkout that a killed merge half updated is put back, apart from later edits", async (box) => {
  const tip = await variedWork(box);
  assert.equal((await killDuringCheckout(box, { everything: true }, "worktree", "merge", "w")).signal, "SIGKILL");
  assert(box.exists(`${CORE}/.git/index.lock`) && !box.exists(`${CORE}/deleted.txt`));
  box.write(`${CORE}/b.txt`, "edited since\n");
  assert.match((await box.run("doctor")).stdout, /cut short/);
  await topic(box, "next");
  assert.equal(box.git(CORE, "status", "--porcelain"), " M b.txt\n M own.txt");
  box.git(CORE, "restore", "b.txt");
  assert.equal((await box.ok("worktree", "merge", "w")).commit, tip);
});

test("a merge that cannot write the files or the branch leaves the checkout as it was", async (box) => {
  const tip = await variedWork(box);
  const limited = `case " $* " in *" merge --ff-only "*) trap '' XFSZ; ulimit -f 64 ;; esac; exec "$GIT" "$@"`;
  const { code, stderr } = await runWithGit(box, limited, "worktree", "merge", "w");
  assert.match(stderr, /Nothing was merged/);
  assert.deepEqual([code, box.git(CORE, "status", "--porcelain")], [1, " M own.txt"]);

  const hook = box.write(`${CORE}/.git/hooks/reference-transaction`, "#!/bin/sh\n! grep -q refs/heads/main\n", 0o755);
  assert.match(await box.refused("git_failed", "worktree", "merge", "w"), /Nothing was merged/);
  assert.equal(box.git(CORE, "status", "--porcelain"), " M own.txt");
  Deno.removeSync(hook);
  assert.equal((await box.ok("worktree", "merge", "w")).commit, tip);
});

test("a Git that is killed alone is an error, and never an answer", async (box) => {
  coreProject(box);
  box.commit(await topic(box, "w"), "a.txt");
  const script = 'case "$*" in rev-parse*HEAD*) kill -9 $$ ;; esac; exec "$GIT" "$@"';
  assert.match((await runWithGit(box, script, "worktree", "merge", "w")).stderr, /git rev-parse was killed/);
});

test("a submodule that was half filled is no change to commit, and the next prepare fills it", async (box) => {
  coreProject(box);
  box.git(CORE, "-c", "protocol.file.allow=always", "submodule", "add", "--quiet", box.repository("library"), "lib");
  box.git(CORE, "commit", "--quiet", "--message", "Add the library");
  await box.item("Work");
  const script = 'case "$1" in checkout) kill -9 $PPID; exit 1 ;; esac; exec "$GIT" "$@"';
  assert.equal((await runWithGit(box, script, "worktree", "prepare", "--work-item", "local-1")).signal, "SIGKILL");
  await assertNoLeftovers(box);
  const path = await prepare(box, "--work-item", "local-1");
  assert.deepEqual([box.exists(join(path, "lib/README.md")), namesIn(path).filter((name) => name.endsWith(".tmp"))], [
    true,
    [],
  ]);
});

test("Git cannot commit a draft, and the next prepare deletes it", async (box) => {
  coreProject(box);
  await box.item("Work");
  const path = await prepare(box, "--work-item", "local-1");
  const drafts = [".dev-nexus/.execution.json.0123abcd.tmp", "..mcp.json.0123abcd.tmp"].map((name) =>
    box.write(join(path, name), "{")
  );
  assert.equal(box.git(path, "status", "--porcelain"), "");
  for (const draft of drafts) Deno.utimeSync(draft, 0, 0);
  await prepare(box, "--work-item", "local-1");
  assert.deepEqual(drafts.filter((draft) => box.exists(draft)), []);
});

test("a backup that is killed leaves nothing to commit, and the next one deletes its draft", async (box) => {
  coreProject(box);
  await box.item("Work");
  const output = box.path(CORE, "backups/a.db");
  // The program kills itself at the moment when it would rename the finished copy.
  const preload = box.write(
    "kill.js",
    `const rename = Deno.renameSync;
    Deno.renameSync = (from, to) => to.endsWith("a.db") ? Deno.kill(Deno.pid, "SIGKILL") : rename(from, to);`,
  );
  const [deno, run, ...rest] = box.host().selfCommand();
  const { signal } = await box.start([deno, run, "--preload", preload, ...rest, "store", "backup", "--output", output])
    .ended;
  assert.deepEqual([signal, namesIn(box.path(CORE, "backups")).length], ["SIGKILL", 1]);
  assert.equal(box.git(CORE, "status", "--porcelain"), "");
  await box.ok("store", "backup", "--output", output);
  assert.deepEqual(namesIn(box.path(CORE, "backups")), ["a.db"]);
});
