import assert from "node:assert/strict";
import { join } from "node:path";
import { withWorktreeLock } from "../../lib/worktrees/source.ts";
import { sqliteTest, test, until } from "../support/sandbox.ts";
import { contentsOf, CORE, coreProject, listed, localOnly, topic } from "./helpers.ts";

// A made-up language stands in for the real ones, which `deno task test:toolchains` covers. Its lock file lists one
// name a line, and its installer makes a file of that name in `deps`.

const INSTALL =
  'echo x >> "$DEV_NEXUS_PROJECT_ROOT/installs"; mkdir -p deps; for d in $(cat lock); do echo $d > deps/$d; done';
const RECIPE = {
  manifests: ["manifest"],
  rewrite: ["bin/*"],
  generated: ["cache/**"],
  installers: [{ lockFile: "lock", startsFrom: "nothing", steps: [{ run: `! grep -q bad lock && { ${INSTALL}; }` }] }],
  environment: [{ name: "PATH", value: "{folder}/bin", prepend: true, when: "{folder}/bin" }],
};
const CHECK = "for d in $(cat lock); do grep -q $d deps/$d || exit 1; done";

function toyProject(box, { check = CHECK, allowInstall = false, recipe = RECIPE, verification = {} } = {}) {
  const dependency = { kind: "dependency_projection", id: "d", source: "deps", target: "deps", mode: "clone", recipe };
  coreProject(box, {
    ...localOnly({
      mode: "agent_launch",
      verification: { focusedCommands: check ? [check] : [], ...verification },
      safety: { allowDependencyInstall: allowInstall },
    }),
    plugins: [{ id: "toy", capabilities: [dependency] }],
  });
  const files = { ".gitignore": "deps/\n", manifest: "", lock: "old\n\n\n\n\nlast\n", "packages/a/manifest": "" };
  for (const [name, text] of Object.entries(files)) box.write(`${CORE}/${name}`, text);
  box.git(CORE, "add", ".");
  box.git(CORE, "commit", "--quiet", "--message", "Start");
  for (const name of ["old", "last"]) box.write(`${CORE}/deps/${name}`, name);
}

/** Adds a dependency as an agent would, at the top of the lock file or at its end. */
function addDependency(box, path, name, { installs = true, atEnd = false } = {}) {
  const lock = box.read(join(path, "lock"));
  if (installs) box.write(join(path, "deps", name), name);
  box.commit(path, "lock", atEnd ? `${lock}${name}\n` : `${name}\n${lock}`);
}

const installCount = (box) => box.exists("suite/installs") ? box.read("suite/installs").length / 2 : 0;
const namesIn = (path) => [...Deno.readDirSync(path)].map(({ name }) => name).sort();

test("every package's folder is copied, and no link or script in it leads to the user's checkout", async (box) => {
  toyProject(box);
  const top = box.path(CORE);
  box.write("sources/sibling/code", "sibling");
  box.write(`${CORE}/packages/a/deps/inner`, "inner");
  box.write(`${CORE}/deps/bin/tool`, `#!${top}/deps/bin/sh\ncd ${top}/packages ${top}-other /x${top}\n`, 0o755);
  const links = { relative: "../packages/a", absolute: `${top}/packages/a`, round: "../../core/packages/a" };
  for (const [name, goal] of Object.entries({ ...links, out: "../../sibling" })) {
    Deno.symlinkSync(goal, join(top, "deps", name));
  }
  const before = contentsOf(join(top, "deps"));

  const { worktree: { worktreePath: path }, setup, warnings } = await box.ok("worktree", "prepare");
  assert.deepEqual([setup.dependencyProjections[0].paths, warnings], [["deps", "packages/a/deps"], []]);
  assert.equal(box.read(join(path, "packages/a/deps/inner")), "inner");
  for (const name of Object.keys(links)) {
    assert.equal(Deno.realPathSync(join(path, "deps", name)), `${path}/packages/a`);
  }
  assert.equal(box.read(join(path, "deps/out/code")), "sibling");
  assert.equal(
    box.read(join(path, "deps/bin/tool")),
    `#!${path}/deps/bin/sh\ncd ${path}/packages ${top}-other /x${top}\n`,
  );
  assert.equal(Deno.statSync(join(path, "deps/bin/tool")).mode & 0o777, 0o755);
  assert.deepEqual([box.git(path, "status", "--porcelain"), contentsOf(join(top, "deps"))], ["", before]);
});

test("a check gets CI=true and the worktree's paths, and none of a Git hook's variables", async (box) => {
  toyProject(box, { check: 'env > "$DEV_NEXUS_PROJECT_ROOT/env"; tool' });
  box.write(`${CORE}/deps/bin/tool`, "#!/bin/sh\n", 0o755);
  box.commit(await topic(box, "one"), "a.txt");
  const top = box.path(CORE);
  const hook = { GIT_DIR: join(top, ".git"), GIT_INDEX_FILE: "index", GIT_WORK_TREE: top, GIT_AUTHOR_DATE: "@1 +0000" };
  const env = { ...box.env, ...hook, CI: "false", LIBPATH: `${top}/build:/usr/lib`, SETTINGS: `${top}/manifest` };
  await box.ok("worktree", "check", "one", { env });
  const seen = Object.fromEntries(box.read("suite/env").split("\n").map((line) => line.split("=")));
  const path = seen.DEV_NEXUS_WORKTREE_PATH;
  assert.deepEqual([seen.CI, seen.LIBPATH, seen.SETTINGS], ["true", `${path}/build:/usr/lib`, `${path}/manifest`]);
  assert.deepEqual(Object.keys(hook).filter((name) => name in seen), []);

  await box.item("One");
  await box.json("run", "--max-runs", 1, "--command", "env > agent-env", { env });
  assert.doesNotMatch(box.read("suite/agent-env"), /^GIT_(DIR|INDEX_FILE|WORK_TREE|AUTHOR_DATE)=/m);
});

for (const check of [CHECK, null]) {
  test(`what an item installed reaches later worktrees, ${check ? "and checks" : "also without checks"}`, async (box) => {
    toyProject(box, { check });
    const first = await topic(box, "first");
    assert.match(box.read(join(first, ".dev-nexus/context/briefing.md")), /Installs are not allowed.*--allow-install/);
    addDependency(box, first, "new");
    await box.ok("worktree", "merge", "first");
    assert.deepEqual(namesIn(box.path(CORE, "deps")), ["last", "old"]);

    // The user takes the work, and installs nothing.
    box.git(CORE, "merge", "--quiet", "dev-nexus/work");
    const second = await topic(box, "second");
    assert.deepEqual(namesIn(join(second, "deps")), ["last", "new", "old"]);
    box.commit(second, "a.txt");
    await box.ok("worktree", "merge", "second");
    assert.equal(installCount(box), 0);
  });
}

test("two items that each add a dependency both land, and a waiting worktree catches up", async (box) => {
  toyProject(box);
  await box.item("Waits");
  const prepareWaiting = async () =>
    (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree.worktreePath;
  const waiting = await prepareWaiting();
  addDependency(box, await topic(box, "one"), "first");
  addDependency(box, await topic(box, "two"), "second", { atEnd: true });
  for (const name of ["one", "two"]) await box.ok("worktree", "merge", name);
  box.git(waiting, "merge", "--quiet", "dev-nexus/work");
  assert.deepEqual(namesIn(join(await prepareWaiting(), "deps")), ["first", "last", "old", "second"]);
});

test("an edit in a worktree's dependencies does not help its checks", async (box) => {
  toyProject(box, { check: "test ! -e a.txt || grep -q patched deps/old" });
  const path = await topic(box, "one");
  box.write(join(path, "deps/old"), "patched");
  box.commit(path, "a.txt");
  assert.equal((await box.json("worktree", "merge", "one")).reason, "check_failed");
});

test("a lock file that nothing was installed from is named, whether the checks fail or pass", async (box) => {
  toyProject(box, { check: "test ! -e uses-it || test -e deps/new" });
  const path = await topic(box, "one");
  addDependency(box, path, "new", { installs: false });
  box.commit(path, "uses-it");
  assert.match((await box.json("worktree", "merge", "one")).remedy, /allowDependencyInstall/);
  box.git(path, "reset", "--quiet", "--hard", "HEAD~");
  assert.match((await box.ok("worktree", "merge", "one")).summary, /dependencies that were not installed from lock/);
  assert.match((await box.ok("worktree", "prepare")).warnings[0], /deps was not installed from this worktree's lock/);
});

test("with installs allowed, the lock file decides, and each is installed once", async (box) => {
  toyProject(box, { allowInstall: true });
  const first = await topic(box, "first");
  assert.match(box.read(join(first, ".dev-nexus/context/briefing.md")), /You may install dependencies/);
  addDependency(box, first, "new", { installs: false });
  box.write(join(first, "deps/stray"), "not in the lock file");
  await box.ok("worktree", "merge", "first");
  const second = await topic(box, "second");
  assert.deepEqual([namesIn(join(second, "deps")), installCount(box)], [["last", "new", "old"], 1]);

  addDependency(box, second, "bad");
  const refused = await box.json("worktree", "merge", "second");
  assert.deepEqual([refused.reason, refused.exitCode], ["check_failed", 3]);
  assert.match(refused.remedy, /could not be installed from the lock file/);
  const { warnings } = await box.ok("worktree", "prepare", "--base-ref", "codex/core/second");
  assert.match(warnings[0], /Dependencies were not installed/);
});

test("a baseline that fails on the user's outdated dependencies installs them", async (box) => {
  toyProject(box, { allowInstall: true, verification: { baseline: true } });
  addDependency(box, box.path(CORE), "pulled", { installs: false });
  await box.item("One");
  assert.equal((await box.json("run", "--max-runs", 1, "--command", "true")).runCount, 1);
  assert.deepEqual([namesIn(join(await topic(box, "one"), "deps")), installCount(box)], [["last", "old", "pulled"], 1]);
});

test("the cache keeps only the latest entries", async (box) => {
  toyProject(box);
  for (const name of ["a", "b", "c", "d", "e"]) {
    addDependency(box, await topic(box, name), name);
    await box.ok("worktree", "merge", name);
  }
  const cache = box.path("suite/worktrees/core/.dependencies");
  assert.equal(namesIn(join(cache, namesIn(cache)[0])).length, 3);
});

test("a prepare that is killed during an install leaves nothing to commit, and the next one finishes", async (box) => {
  const steps = [{
    run:
      `mkdir -p deps; cd "$DEV_NEXUS_PROJECT_ROOT"; test -e begun || { echo $$ > pid; mv pid begun; exec sleep 600; }`,
  }, { run: INSTALL }];
  toyProject(box, { allowInstall: true, recipe: { ...RECIPE, installers: [{ ...RECIPE.installers[0], steps }] } });
  Deno.removeSync(box.path(CORE, "deps"), { recursive: true });
  await box.item("One");
  const killed = box.spawn("worktree", "prepare", "--work-item", "local-1");
  await until(() => box.exists("suite/begun"));
  killed.kill("SIGKILL");
  Deno.kill(Number(box.read("suite/begun")), "SIGKILL");
  await killed.ended;
  const { worktree: { worktreePath: path } } = await box.ok("worktree", "prepare", "--work-item", "local-1");
  assert.deepEqual([namesIn(join(path, "deps")), box.git(path, "status", "--porcelain")], [["last", "old"], ""]);
});

test("a prepare that is killed during a copy leaves no draft that Git could commit", async (box) => {
  toyProject(box);
  await box.item("One");
  const realCp = Deno.readLinkSync(box.path("bin/cp"));
  box.write("killing/cp", `#!/bin/sh\n${realCp} "$@"; kill -9 $PPID\n`, 0o755);
  const env = { ...box.env, PATH: `${box.path("killing")}:${box.env.PATH}` };
  box.install();
  const { signal } = await box.start(["sh", "-c", "exec dev-nexus worktree prepare --work-item local-1"], { env })
    .ended;
  const left = box.path("suite/worktrees/core/codex-core-local-1");
  assert.deepEqual([signal, box.git(left, "status", "--porcelain")], ["SIGKILL", ""]);
  const { worktree: { worktreePath: path } } = await box.ok("worktree", "prepare", "--work-item", "local-1");
  assert.deepEqual(namesIn(join(path, "deps")), ["last", "old"]);
  assert(!box.exists(join(path, ".dev-nexus/context/drafts")));
});

test("the trash keeps only what a worker changed in its dependencies, and a restore brings back all", async (box) => {
  toyProject(box);
  box.write(`${CORE}/deps/big/file`, new Uint8Array(2_000_000));
  box.write(`${CORE}/deps/bin/tool`, `cd ${box.path(CORE)}\n`);
  box.write(`${CORE}/deps/unwanted/file`, "");
  const path = await topic(box, "one");
  // The same size and time as the original, which must not pass for an untouched file.
  const { mtime } = Deno.statSync(join(path, "deps/old"));
  box.write(join(path, "deps/old"), "new");
  Deno.utimeSync(join(path, "deps/old"), mtime, mtime);
  box.write(join(path, "deps/big/notes"), "added");
  box.write(join(path, "deps/big/file"), new Uint8Array(2_000_000));
  Deno.removeSync(join(path, "deps/unwanted"), { recursive: true });
  const before = contentsOf(join(path, "deps"));
  box.write(join(path, "deps/cache/output"), new Uint8Array(2_000_000));

  await box.ok("worktree", "remove", "one");
  const [{ bytes }] = (await box.ok("worktree", "list", "--removed")).removed;
  assert(bytes < 500_000, `${bytes} bytes`);
  await box.ok("worktree", "restore", "one");
  assert.deepEqual(contentsOf(join(path, "deps")), before);

  // Its name is taken by now, and the user has deleted what it was copied from.
  const { removalId } = await box.ok("worktree", "remove", "one");
  await topic(box, "one");
  Deno.removeSync(box.path(CORE, "deps"), { recursive: true });
  const { worktree: { worktreePath: other } } = await box.ok("worktree", "restore", removalId);
  assert.deepEqual(["old", "big/notes", "bin/tool"].map((name) => box.read(join(other, "deps", name))), [
    "new",
    "added",
    `cd ${other}\n`,
  ]);
});

test("the trash keeps no install that later worktrees get, but keeps what was edited after it", async (box) => {
  toyProject(box, { recipe: { ...RECIPE, stamps: ["stamp"] } });
  Deno.removeSync(box.path(CORE, "deps"), { recursive: true });
  const path = await topic(box, "one");
  for (const name of ["old", "last"]) box.write(join(path, "deps", name), name.repeat(100_000));
  const installedAt = Deno.statSync(box.write(join(path, "deps/stamp"), "")).mtime.getTime();
  await until(() => Deno.statSync(box.write(join(path, "deps/note"), "mine")).mtime > installedAt + 1);
  box.commit(path, "a.txt");
  const before = contentsOf(join(path, "deps"));
  await box.ok("worktree", "merge", "one");
  const [{ bytes }] = (await box.ok("worktree", "list", "--removed")).removed;
  assert.ok(bytes < 200_000, `${bytes} bytes`);
  assert.equal((await box.run("worktree", "restore", "one")).stderr, "");
  assert.deepEqual(contentsOf(join(path, "deps")), before);

  const other = await topic(box, "two");
  box.write(join(other, "deps/note"), "edited");
  await box.ok("worktree", "remove", "two");
  Deno.removeSync(join(other, "../.dependencies"), { recursive: true });
  assert.match((await box.run("worktree", "restore", "two")).stderr, /copied from is gone/);
  assert.equal(box.read(join(other, "deps/note")), "edited");
});

sqliteTest(
  "after the project has moved, dependencies name their worktree, and the trash keeps no copy",
  async (box) => {
    toyProject(box);
    box.write(`${CORE}/deps/big`, "x".repeat(500_000));
    // This script was installed by way of a link to the checkout.
    Deno.symlinkSync(box.path(CORE), box.path("link"));
    box.write(`${CORE}/deps/bin/tool`, `#!${box.path("link")}/deps/sh\n`);
    const before = await topic(box, "one");
    assert.equal(box.read(join(before, "deps/bin/tool")), `#!${before}/deps/sh\n`);
    Deno.mkdirSync(box.path("moved"));
    for (const name of ["suite", "sources"]) Deno.renameSync(box.path(name), box.path("moved", name));
    box.cwd = box.path("moved/suite");
    const { one: { worktreePath } } = await listed(box);
    assert.notEqual(worktreePath, before);
    assert.equal(box.read(join(worktreePath, "deps/bin/tool")), `#!${worktreePath}/deps/sh\n`);
    await box.ok("worktree", "remove", "one");
    const [{ bytes }] = (await box.ok("worktree", "list", "--removed")).removed;
    assert.ok(bytes < 200_000, `${bytes} bytes`);
  },
);

test("an installed copy of one of the repository's folders holds the code under test", async (box) => {
  const localPackages = { reference: "file:", manifest: "manifest", identity: ["name"] };
  toyProject(box, { check: "sh deps/lib/code && ! test -e deps/lib/gone", recipe: { ...RECIPE, localPackages } });
  box.commit(CORE, "lock", '"lib@file:./lib"\n');
  for (const [name, text] of Object.entries({ manifest: '{"name":"lib"}', code: "true", gone: "" })) {
    box.commit(CORE, `lib/${name}`, text);
    box.write(`${CORE}/deps/lib/${name}`, text);
  }
  const path = await topic(box, "one");
  box.git(path, "rm", "--quiet", "lib/gone");
  box.commit(path, "a.txt");
  await box.ok("worktree", "check", "one");
  box.commit(path, "lib/code", "false");
  assert.equal((await box.json("worktree", "merge", "one")).reason, "check_failed");
  assert.equal(box.read(`${CORE}/deps/lib/code`), "true");
});

test("a committed dependency folder that an item deletes is not brought back, unless the item ignores it", async (box) => {
  toyProject(box);
  box.commit(CORE, ".gitignore", "");
  box.git(CORE, "add", "deps");
  box.commit(CORE, "a.txt");
  const path = await topic(box, "one");
  box.git(path, "rm", "-r", "--quiet", "deps");
  box.commit(path, "b.txt");
  assert.equal((await box.json("worktree", "check", "one")).status, "failed");
  box.commit(path, ".gitignore", "deps/\n");
  await box.ok("worktree", "check", "one");
});

test("a check finds nothing of the checkout in the folders above it, or by a path through a link", async (box) => {
  const check = 'test -e deps/old && ! test -e ../../deps && test "$LIBPATH" = "$DEV_NEXUS_WORKTREE_PATH/lib"';
  toyProject(box, { check, recipe: { ...RECIPE, searchedAbove: true } });
  const config = box.readJson("suite/dev-nexus.project.json");
  config.components[0].worktreesRoot = box.path(CORE, "worktrees");
  box.write("suite/dev-nexus.project.json", JSON.stringify(config));
  Deno.symlinkSync(box.path(CORE), box.path("link"));
  box.commit(await topic(box, "one"), "a.txt");
  await box.ok("worktree", "merge", "one", { env: { ...box.env, LIBPATH: box.path("link/lib") } });
});

test("a wait for a worktree's lock ends when the command is stopped", async (box) => {
  toyProject(box);
  const stop = new AbortController();
  await box.workspace(async (workspace) => {
    const locked = (work) => withWorktreeLock(workspace, { id: "one", workItem: null }, work);
    await locked(() => {
      stop.abort();
      return assert.rejects(locked(() => assert.fail()), { hint: /waiting for a lock/ });
    });
  }, { signal: stop.signal });
});

test("a linked folder gets a warning from prepare and in the briefing", async (box) => {
  coreProject(box, { automation: { setup: { dependencyLinks: [{ source: "deps", target: "deps" }] } } });
  box.write(`${CORE}/deps/one`, "");
  const { warnings, setup } = await box.ok("worktree", "prepare");
  assert.match(warnings[0], /deps is a link to .* an install in the worktree changes or empties it/);
  assert.match(box.read(setup.context.briefingPath), /deps: linked\. Warning: .*Never install into it/);
});

test("hooks in a relative core.hooksPath run in worktrees, and doctor names those that cannot", async (box) => {
  coreProject(box);
  box.write(`${CORE}/.hooks/_/.gitignore`, "*\n");
  box.write(`${CORE}/.hooks/_/pre-commit`, "#!/bin/sh\necho refused >&2; exit 1\n", 0o755);
  box.git(CORE, "config", "core.hooksPath", ".hooks/_");
  const path = await topic(box, "one");
  assert.equal(box.git(path, "status", "--porcelain"), "");
  assert.throws(() => box.commit(path, "a.txt"), /refused/);

  const findings = async () => (await box.json("doctor")).checks.filter(({ id }) => id === "hooks:core");
  assert.deepEqual(await findings(), []);
  box.git(CORE, "config", "core.hooksPath", ".git/hooks");
  assert.match((await findings())[0].summary, /leads nowhere from a worktree/);
});

test("an included link does not lead back into the user's checkout", async (box) => {
  coreProject(box);
  box.commit(CORE, ".gitignore", "*.local\n");
  box.write(`${CORE}/.worktreeinclude`, "to-*.local\n");
  box.write(`${CORE}/secret.local`, "secret");
  Deno.symlinkSync("README.md", box.path(CORE, "to-readme.local"));
  Deno.symlinkSync("secret.local", box.path(CORE, "to-secret.local"));
  const path = await topic(box, "one");
  assert.deepEqual(["to-readme.local", "to-secret.local"].map((name) => Deno.realPathSync(join(path, name))), [
    join(path, "README.md"),
    join(path, "to-secret.local"),
  ]);
});
