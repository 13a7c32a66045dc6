import assert from "node:assert/strict";
import { join } from "node:path";
import { test, until } from "../support/sandbox.ts";
import {
  branches,
  collectGarbage,
  contentsOf,
  CORE,
  coreProject,
  daysFromNow,
  gitFails,
  listed,
  prepare,
  tipOf,
  topic,
} from "./helpers.ts";

const refusal = (box, name) => box.refused("worktree_in_use", "worktree", "remove", name);
const namesIn = (list) => list.map(({ name }) => name);

test("remove lists the files at stake, whatever Git's config and index hide", async (box) => {
  coreProject(box);
  for (const name of ["assumed", "skipped"]) box.commit(CORE, name);
  box.git(CORE, "config", "status.showUntrackedFiles", "no");
  const path = await topic(box, "w");
  box.git(path, "update-index", "--assume-unchanged", "assumed");
  box.git(path, "update-index", "--skip-worktree", "skipped");
  for (const name of ["assumed", "skipped", "deep/new.txt"]) box.write(join(path, name), "work");
  assert.equal(box.git(path, "status", "--porcelain"), "");
  assert.match(await refusal(box, "w"), /2 uncommitted files \(assumed, skipped\); 1 untracked file \(deep\/new.txt\)/);
  assert.equal((await listed(box)).w.dirty, true);
  assert.equal(box.git(path, "ls-files", "-v", "assumed"), "h assumed");
});

test("remove refuses unmerged commits wherever HEAD is, and knows squash and rebase merges", async (box) => {
  coreProject(box);
  const paths = {};
  for (const name of ["squashed", "rebased", "respaced", "wandered", "detached"]) {
    paths[name] = await topic(box, name);
    box.commit(paths[name], `${name}.py`, "if a:\n  b\nc\n");
  }
  box.commit(paths.squashed, "second.txt");
  box.git(paths.wandered, "switch", "--quiet", "--detach", "main");
  box.git(paths.detached, "switch", "--quiet", "--detach");
  box.git(paths.detached, "branch", "--force", "codex/core/detached", "main");
  box.commit(CORE, "later.txt");
  box.git(CORE, "merge", "--quiet", "--squash", "codex/core/squashed");
  box.git(CORE, "commit", "--quiet", "--message", "Squash");
  box.git(CORE, "cherry-pick", "codex/core/rebased");
  box.commit(CORE, "respaced.py", "if a:\n  b\n  c\n");
  for (const name of ["squashed", "rebased"]) box.commit(CORE, `${name}.py`, "changed again\n");

  const rows = Object.values(await listed(box)).map(({ name, ahead, behind, merged }) => [name, ahead, behind, merged]);
  assert.deepEqual(rows, [
    ["squashed", 2, 6, true],
    ["rebased", 1, 6, true],
    ["respaced", 1, 6, false],
    ["wandered", 0, 6, false],
    ["detached", 1, 6, false],
  ]);
  for (const name of ["respaced", "wandered", "detached"]) {
    assert.match(await refusal(box, name), new RegExp(`1 unmerged commit \\(\\w+ Write ${name}.py\\)`));
  }
  for (const name of ["squashed", "rebased"]) assert((await box.ok("worktree", "remove", name)).branchDeleted);
});

test("a base that only the worktree still holds counts as its work", async (box) => {
  coreProject(box);
  box.git(CORE, "switch", "--quiet", "--create", "feature");
  box.commit(CORE, "feature.txt");
  box.git(CORE, "switch", "--quiet", "main");
  for (const name of ["first", "last"]) await topic(box, name, "--base-ref", "feature");
  const both = await Promise.all([1, 2].map(() => box.json("worktree", "remove", "first")));
  assert.deepEqual(both.map(({ error }) => error?.split(" ")[0]).sort(), ['"first"', undefined]);
  box.git(CORE, "branch", "-D", "feature");
  assert.match(await refusal(box, "last"), /Write feature.txt/);
});

test("a lock, a claim and a process each hold a worktree", async (box) => {
  coreProject(box);
  await box.item("Taken");
  const path = await prepare(box, "--work-item", "local-1", "--worktree-name", "w");
  await box.ok("worktree", "lock", "w", "--reason", "for the demo");
  assert.match(box.git(CORE, "worktree", "list", "--porcelain"), /locked for the demo/);
  assert.match(await refusal(box, "w"), /a lock \(for the demo\)/);
  assert.match(
    (await box.run("worktree", "list")).stdout,
    /w +local-1 +codex\/core\/local-1 +clean +0 +0 +for the demo/,
  );
  await box.ok("worktree", "unlock", "w");

  const { token } = await box.ok("work-item", "claim", "local-1", "--owner", "reviewer");
  assert.match(await refusal(box, "w"), /a live holder, reviewer/);
  assert.deepEqual((await listed(box)).w.holder, { kind: "claim", name: "reviewer", runId: null });
  await box.ok("work-item", "release", "local-1", "--token", token);

  const server = box.start(["sleep", "600"], { cwd: path, detached: true });
  assert.match(await refusal(box, "w"), new RegExp(`process ${server.pid}`));
  server.kill("SIGTERM");
  await server.ended;
  // The caller's own shell may be in it.
  box.cwd = path;
  assert.equal((await box.spawn("worktree", "remove", ".", "--json").json()).branchDeleted, true);
});

test("list leaves the index alone, and works while Git holds its lock", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  const index = box.git(path, "rev-parse", "--git-path", "index");
  Deno.utimeSync(join(path, "README.md"), 1, 1);
  const before = Deno.readFileSync(index);
  assert.equal((await listed(box)).w.dirty, false);
  assert.deepEqual(Deno.readFileSync(index), before);
  box.write(`${index}.lock`, "");
  assert.equal((await listed(box)).w.dirty, false);
});

test("no force reaches the source, a link's target, or a worktree that we did not make", async (box) => {
  coreProject(box, { automation: { setup: { dependencyLinks: [{ source: "deps", target: "deps" }] } } });
  box.write(`${CORE}/deps/a.js`, "shared");
  box.git(CORE, "worktree", "add", "--quiet", box.path("suite/worktrees/core/theirs"));
  const [outer, replaced, linked] = [
    await topic(box, "outer"),
    await topic(box, "replaced"),
    await topic(box, "linked"),
  ];
  for (const name of [box.path(CORE), "main", "theirs", "worktrees/core/theirs", ".", "slip"]) {
    await box.refused("unknown_worktree", "worktree", "remove", name, "--force", {
      cwd: name === "slip" ? outer : box.root,
    });
  }
  box.git(CORE, "worktree", "add", "--quiet", join(outer, "deps2/nested"));
  await box.refused("nested_checkout", "worktree", "remove", "outer", "--force");
  box.git(CORE, "worktree", "remove", join(outer, "deps2/nested"));

  box.git(CORE, "worktree", "remove", "--force", replaced);
  box.git(CORE, "worktree", "add", "--quiet", replaced, "codex/core/replaced");
  Deno.removeSync(linked, { recursive: true });
  Deno.symlinkSync(box.path(CORE), linked);
  for (const name of ["replaced", "linked"]) {
    await box.refused("foreign_worktree", "worktree", "remove", name, "--force");
  }

  await box.ok("worktree", "remove", "outer");
  box.now = daysFromNow(15);
  const { mended, emptied } = await box.ok("worktree", "prune");
  assert.deepEqual([namesIn(mended), namesIn(emptied)], [["replaced", "linked"], ["outer"]]);
  assert.equal(box.read(`${CORE}/deps/a.js`), "shared");
  for (const path of [replaced, "suite/worktrees/core/theirs", CORE]) {
    assert.equal(box.git(path, "status", "--porcelain"), "");
  }
});

test("a copy of the project does not own the original's worktrees", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  await box.start(["cp", "-R", box.root, box.path("copy")]).ended;
  await box.refused("unknown_worktree", "worktree", "remove", box.path("copy"), path, "--force");
  assert.equal((await box.ok("worktree", "list", { hostname: () => "renamed" })).worktrees.length, 1);
});

test("a rebase that stopped at a conflict comes back, with its autostash, after Git has collected garbage", async (box) => {
  coreProject(box);
  box.git(CORE, "config", "--global", "safe.bareRepository", "explicit");
  box.commit(CORE, "notes.txt");
  const path = await topic(box, "w");
  box.commit(path, "README.md", "ours\n");
  box.commit(CORE, "README.md", "theirs\n");
  box.write(join(path, "notes.txt"), "stashed away\n");
  await gitFails(box, path, "rebase", "--autostash", "main");
  assert.match(await refusal(box, "w"), /an unfinished rebase/);
  await box.ok("worktree", "remove", "w", "--force");
  collectGarbage(box);
  await box.ok("worktree", "restore", "w");
  box.git(path, "rebase", "--abort");
  assert.deepEqual([box.read(join(path, "README.md")), box.read(join(path, "notes.txt"))], [
    "ours\n",
    "stashed away\n",
  ]);
  assert.equal(box.git(CORE, "for-each-ref", "refs/dev-nexus"), "");
});

test("a worktree whose names were taken since comes back beside the newer one", async (box) => {
  coreProject(box);
  await box.item("Twice");
  const path = await prepare(box, "--work-item", "local-1");
  const old = box.commit(path, "old.txt");
  const { removalId } = await box.ok("worktree", "remove", "local-1", "--force");
  assert.equal(await prepare(box, "--work-item", "local-1"), path);
  box.write(join(path, "new.txt"), "new");

  const { worktree } = await box.ok("worktree", "restore", removalId);
  assert.deepEqual([worktree.worktreePath, tipOf(box, "HEAD", worktree.worktreePath)], [`${path}-2`, old]);
  assert.equal(box.git(`${path}-2`, "status", "--porcelain", "--branch"), "## codex/core/local-1-2");
  assert.equal(box.git(path, "status", "--porcelain", "--branch"), "## codex/core/local-1\n?? new.txt");
  const ports = [path, `${path}-2`].map((each) =>
    box.readJson(join(each, ".dev-nexus/context/context.json")).ports.first
  );
  assert.notEqual(ports[0], ports[1]);
  await box.refused("unknown_worktree", "worktree", "restore", removalId);
  await box.refused("ambiguous_worktree", "worktree", "remove", "local-1");
});

test("a removal that was killed half way can be restored, and a broken worktree removed by force", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  box.write(join(path, "staged.txt"), "staged");
  box.git(path, "add", "staged.txt");
  const before = contentsOf(path);
  // Git runs this once the pins are written, which is after the folder has gone and before its Git folder has.
  const halfWay = box.path("half-way");
  const hook = box.write(
    `${CORE}/.git/hooks/reference-transaction`,
    `#!/bin/sh\n[ "$1" = committed ] || exit 0\n: > ${halfWay}\nwhile [ -e ${halfWay} ]; do sleep 0.05; done\n`,
    0o755,
  );
  const removing = box.spawn("worktree", "remove", "w", "--force");
  await until(() => box.exists(halfWay));
  removing.kill("SIGKILL");
  await removing.ended;
  for (const file of [hook, halfWay]) Deno.removeSync(file);
  assert(!box.exists(path));
  await box.ok("worktree", "restore", "w");
  assert.deepEqual([contentsOf(path), box.git(path, "status", "--porcelain")], [before, "A  staged.txt"]);

  box.write(hook, "#!/bin/sh\nexit 1\n", 0o755);
  await box.refused("git_failed", "worktree", "remove", "w", "--force");
  assert.deepEqual([contentsOf(path), (await box.ok("worktree", "list", "--removed")).removed], [before, []]);
  Deno.removeSync(hook);

  box.write(box.git(path, "rev-parse", "--git-path", "index"), "damaged");
  await box.refused("git_failed", "worktree", "remove", "w");
  await box.ok("worktree", "remove", "w", "--force");
  await box.ok("worktree", "restore", "w");
  assert.deepEqual(contentsOf(path), before);
});

test("where the trash is on another file system, worktrees go there and back whole, or not at all", async (box) => {
  coreProject(box);
  const path = await topic(box, "w");
  box.write(join(path, "bin/run"), "x", 0o750);
  Deno.symlinkSync(box.path(CORE), join(path, "out"));
  await box.start(["sh", "-c", `echo kept > "$(printf 'caf\\351')"`], { cwd: path }).ended;
  const before = contentsOf(join(path, "bin"));
  // A test cannot mount anything, so the refusal to rename across devices is played.
  const rename = Deno.renameSync;
  Deno.renameSync = (from, to) => {
    if (from.includes("/trash/") === to.includes("/trash/")) return rename(from, to);
    throw new Error(`Invalid cross-device link (os error 18): rename '${from}' -> '${to}'`);
  };
  try {
    Deno.removeSync(box.path("bin/cp"));
    box.write("bin/cp", "#!/bin/sh\necho No space left on device >&2; exit 1\n", 0o755);
    await box.refused("copy_failed", "worktree", "remove", "w", "--force");
    assert.equal((await listed(box)).w.presence, "present");
    Deno.removeSync(box.path("bin/cp"));
    box.allowTool("cp");

    await box.ok("worktree", "remove", "w", "--force");
    assert.deepEqual([...Deno.readDirSync(join(path, ".."))], []);
    await box.ok("worktree", "restore", "w");
  } finally {
    Deno.renameSync = rename;
  }
  assert.deepEqual([contentsOf(join(path, "bin")), Deno.readLinkSync(join(path, "out"))], [before, box.path(CORE)]);
  assert.equal((await box.start(["sh", "-c", "cat caf*"], { cwd: path }).ended).stdout, "kept\n");
});

test("mending gives a branch to commits that had none", async (box) => {
  coreProject(box);
  const path = await prepare(box, "--detach", "main");
  const commit = box.commit(path, "work.txt");
  Deno.removeSync(path, { recursive: true });
  await box.ok("worktree", "prune");
  assert.match(box.git(CORE, "branch", "--contains", commit), /dev-nexus\/rescued\//);
});

test("prune takes only what is merged, clean, unused and a day old, and empties the trash after 14 days", async (box) => {
  coreProject(box);
  const paths = {};
  for (const name of ["merged", "dirty", "unmerged", "locked", "deleted", "moved"]) {
    paths[name] = await topic(box, name);
  }
  box.git(CORE, "merge", "--quiet", box.commit(paths.merged, "a.txt"));
  box.write(join(paths.dirty, "draft"), "x");
  for (const name of ["unmerged", "deleted"]) box.commit(paths[name], `${name}.txt`);
  await box.ok("worktree", "lock", "locked");
  box.write(join(paths.deleted, "staged.txt"), "staged");
  box.git(paths.deleted, "add", "staged.txt");
  Deno.removeSync(paths.deleted, { recursive: true });
  box.git(CORE, "worktree", "move", paths.moved, box.path("moved"));
  assert.deepEqual((await box.ok("worktree", "prune", "--dry-run")).removed, []);

  box.now = daysFromNow(2);
  await topic(box, "young");
  assert.deepEqual((await box.ok("worktree", "prune", "--dry-run", { cwd: paths.merged })).removed, []);
  const outcome = (pruned) => [pruned.removed, pruned.mended, pruned.kept].map(namesIn);
  const expected = [["merged"], ["deleted", "moved"], ["dirty", "unmerged", "locked", "young"]];
  assert.deepEqual(outcome(await box.ok("worktree", "prune", "--dry-run")), expected);
  assert.equal(Object.keys(await listed(box)).length, 7);
  assert.deepEqual(outcome(await box.ok("worktree", "prune")), expected);
  assert.deepEqual(Object.keys(await listed(box)), expected[2]);
  assert.deepEqual(["deleted", "merged"].map((name) => branches(box).includes(`codex/core/${name}`)), [true, false]);
  assert.equal(box.git("moved", "status", "--porcelain"), "");

  box.now = daysFromNow(15.9);
  assert.deepEqual((await box.ok("worktree", "prune")).emptied, []);
  await box.ok("worktree", "restore", "deleted");
  assert.deepEqual([box.git(paths.deleted, "status", "--porcelain"), box.read(join(paths.deleted, "staged.txt"))], [
    "A  staged.txt",
    "staged",
  ]);
  box.now = daysFromNow(16.1);
  assert.deepEqual(namesIn((await box.ok("worktree", "prune")).emptied), ["merged"]);
  assert.deepEqual(namesIn((await box.ok("worktree", "list", "--removed")).removed), ["young"]);
  assert.equal(box.git(CORE, "for-each-ref", "refs/dev-nexus").split("\n").length, 2);
});

test("preparing an item whose folder was deleted by hand goes on with its commits", async (box) => {
  coreProject(box);
  await box.item("Lost its folder");
  const path = await prepare(box, "--work-item", "local-1");
  const commit = box.commit(path, "work.txt");
  Deno.removeSync(path, { recursive: true });
  await box.refused("worktree_missing", "worktree", "path", "local-1");
  assert.deepEqual([await prepare(box, "--work-item", "local-1"), tipOf(box, "HEAD", path)], [path, commit]);
  await box.ok("worktree", "merge", "local-1");
  assert.deepEqual([branches(box), tipOf(box, "main")], [["main"], commit]);
});
