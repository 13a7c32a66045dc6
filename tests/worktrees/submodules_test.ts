import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, tipOf, topic } from "./helpers.ts";

const OWN_COMMITS = /commits that exist only here \(vendor\/lib\)/;

function withLibrary(box, config = {}) {
  for (const tool of ["basename", "uname", "wc"]) box.allowTool(tool);
  coreProject(box, config);
  box.repository("library");
  box.git(CORE, "config", "--global", "protocol.file.allow", "always");
  box.git(CORE, "submodule", "--quiet", "add", box.path("library"), "vendor/lib");
  box.git(CORE, "commit", "--quiet", "--message", "Add the library");
}

test("submodules are filled without their remote, and commits made in one hold up removal", async (box) => {
  withLibrary(box);
  Deno.renameSync(box.path("library"), box.path("unreachable"));

  await box.ok("worktree", "remove", await topic(box, "untouched"));
  const path = await topic(box, "sub");
  const inner = join(path, "vendor/lib");
  assert.deepEqual([box.read(join(inner, "README.md")), box.git(path, "status", "--porcelain")], ["README.md\n", ""]);
  assert.equal(box.git(inner, "remote", "get-url", "origin"), box.path("library"));

  const commit = box.commit(inner, "new.txt");
  box.git(path, "commit", "--quiet", "--all", "--message", "Move the library on");
  const merge = await box.ok("worktree", "merge", "sub");
  assert.equal(merge.removed, false);
  assert.match(merge.remedy, OWN_COMMITS);
  await box.ok("worktree", "remove", "sub", "--force");
  await box.ok("worktree", "restore", "sub");
  assert.equal(tipOf(box, "HEAD", inner), commit);
});

test("a bare source's submodules come from their URLs, and nothing drops the work in one unasked", async (box) => {
  withLibrary(box, { core: { sourceRoot: "sourcesRoot:around" } });
  box.git("sources", "clone", "--quiet", "--bare", "core", "around/.bare");
  box.write("sources/around/.git", "gitdir: ./.bare\n");
  await box.item("Mend the library");
  const prepare = () => topic(box, "w", "--work-item", "local-1");
  const path = await prepare();
  const inner = join(path, "vendor/lib");
  assert.deepEqual([box.read(join(inner, "README.md")), box.git(path, "status", "--porcelain")], ["README.md\n", ""]);
  const commit = box.commit(inner, "new.txt");
  await prepare();
  assert.equal(tipOf(box, "HEAD", inner), commit);

  box.git(path, "commit", "--quiet", "--all", "--message", "Move the library on");
  Deno.removeSync(inner, { recursive: true });
  box.write(join(inner, "stray.txt"), "work");
  assert.equal(box.git(path, "status", "--porcelain"), "");
  const refusal = await box.refused("worktree_in_use", "worktree", "remove", "w");
  assert.match(refusal, /1 untracked file \(vendor\/lib\/\)/);
  assert.match(refusal, OWN_COMMITS);

  Deno.removeSync(path, { recursive: true });
  assert.match((await box.ok("worktree", "prune")).kept[0].reason, OWN_COMMITS);
  assert.match(await box.refused("worktree_in_use", "worktree", "prepare", "--work-item", "local-1"), OWN_COMMITS);
  await box.ok("worktree", "remove", "w", "--force");
  await box.ok("worktree", "restore", "w");
  assert.deepEqual([tipOf(box, "HEAD", inner), box.read(join(inner, "new.txt"))], [commit, "new.txt\n"]);
});
