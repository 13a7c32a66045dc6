import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { component, sqliteTest as test } from "../support/sandbox.ts";
import { listed, topic } from "./helpers.ts";

/** A project in `old/app` with the worktree `live`, and `gone` in the trash. Each has a commit and a new file. */
async function projectWithWork(box, { sourceRoot = ".", worktreesRoot = "projectParent:app-worktrees" } = {}) {
  box.cwd = box.repository("old/app");
  if (sourceRoot !== ".") box.repository("old/sources/core");
  box.write(join(sourceRoot === "." ? "old/app" : "old/sources/core", "vendor/library"), "library");
  const automation = { setup: { dependencyLinks: [{ source: "vendor", target: "vendor" }] } };
  const config = {
    version: 1,
    id: "app",
    name: "App",
    worktreesRoot,
    components: [component("core", { sourceRoot })],
    automation,
  };
  box.commit("old/app", "dev-nexus.project.json", JSON.stringify(config));
  const paths = {};
  for (const name of ["live", "gone"]) {
    paths[name] = await topic(box, name);
    box.commit(paths[name], `${name}.txt`);
    box.write(join(paths[name], "notes.txt"), name);
  }
  await box.ok("worktree", "remove", "gone", "--force");
  return paths.live;
}

function move(box, from, to) {
  Deno.mkdirSync(dirname(box.path(to)), { recursive: true });
  Deno.renameSync(box.path(from), box.path(to));
}

const MOVES = {
  "is renamed": { moves: { "old/app": "old/shop" }, root: "old/shop", folder: "old/app-worktrees" },
  "moves alone": { moves: { "old/app": "new/deep/app" }, root: "new/deep/app", folder: "old/app-worktrees" },
  "moves with its parent": { moves: { old: "new" }, root: "new/app", folder: "new/app-worktrees" },
  "is renamed with its worktrees' folder": {
    moves: { "old/app": "old/shop", "old/app-worktrees": "old/shop-worktrees" },
    root: "old/shop",
    folder: "old/shop-worktrees",
  },
  "moves with worktrees inside it": {
    layout: { worktreesRoot: "worktrees" },
    moves: { "old/app": "new/shop" },
    root: "new/shop",
    folder: "new/shop/worktrees",
  },
  "is renamed beside its sources": {
    layout: { sourceRoot: "sourcesRoot:core" },
    moves: { "old/app": "old/shop" },
    root: "old/shop",
    folder: "old/app-worktrees",
  },
  "moves with its sources": {
    layout: { sourceRoot: "sourcesRoot:core" },
    moves: { old: "new" },
    root: "new/app",
    folder: "new/app-worktrees",
  },
};

for (const [how, { layout, moves, root, folder }] of Object.entries(MOVES)) {
  test(`a project that ${how} keeps its worktrees and trash`, async (box) => {
    await projectWithWork(box, layout);
    for (const [from, to] of Object.entries(moves)) move(box, from, to);
    box.cwd = box.path(root);
    const { worktreePath, presence, ahead } = (await listed(box)).live;
    assert.deepEqual([worktreePath, presence, ahead], [box.path(folder, "core/live"), "present", 1]);
    const restored = (await box.ok("worktree", "restore", "gone")).worktree.worktreePath;
    for (const path of [worktreePath, restored]) {
      assert.equal(box.git(path, "status", "--porcelain"), "?? notes.txt");
      assert.equal(box.read(join(path, "vendor/library")), "library");
      assert.equal(box.readJson(join(path, ".dev-nexus/context/context.json")).projectRoot, box.cwd);
      Deno.removeSync(join(path, "notes.txt"));
      assert((await box.ok("worktree", "merge", ".", { cwd: path })).removed);
    }
    assert.deepEqual(await listed(box), {});
    assert.equal((await box.ok("worktree", "prune", "--empty-trash")).emptied.length, 2);
  });
}

test("a worktree says that its project has moved, also if a new project has taken the old place", async (box) => {
  const live = await projectWithWork(box);
  move(box, "old/app", "old/shop");
  assert.match(await box.refused("project_moved", "worktree", "list", { cwd: live }), /in its new place/);
  box.git("old", "clone", "--quiet", "shop", "app");
  box.cwd = box.path("old/shop");
  const { worktrees, removed } = await box.ok("worktree", "list", "--removed");
  assert.deepEqual([worktrees[0].presence, removed.length], ["present", 1]);
});

for (const sourceRoot of [".", "sourcesRoot:core"]) {
  test(`a copy of a project with the source ${sourceRoot} leaves the original's worktrees and trash alone`, async (box) => {
    const live = await projectWithWork(box, { sourceRoot });
    await box.start(["cp", "-pR", box.path("old/app"), box.path("old/copy")]).ended;
    const inCopy = { cwd: box.path("old/copy") };
    const before = box.read(join(live, ".git"));
    const { worktrees, removed } = await box.ok("worktree", "list", "--removed", inCopy);
    assert.deepEqual([worktrees, removed], [[], []]);
    await box.refused("unknown_worktree", "worktree", "remove", "live", "--force", inCopy);
    assert.deepEqual((await box.ok("worktree", "prune", "--empty-trash", inCopy)).emptied, []);
    assert.equal(box.read(join(live, ".git")), before);

    move(box, "old/app", "old/shop");
    box.cwd = box.path("old/shop");
    assert.equal((await listed(box)).live.presence, "present");
    await box.refused("unknown_worktree", "worktree", "remove", "live", "--force", inCopy);
    await box.ok("worktree", "restore", "gone");
  });
}
