import assert from "node:assert/strict";
import { sqliteTest } from "../support/sandbox.ts";
import { assertSameAnswers } from "./support/answers.ts";
import { CURRENT_BUILD } from "./support/build.ts";
import { checkoutState } from "./support/checkout-state.ts";
import { pinnedReleases } from "./support/pinned.ts";
import { makeRepository } from "./support/repositories.ts";

async function openProject(box, release) {
  release.unpack(box, "worktrees/project.tar.gz");
  box.cwd = box.path("node-app");
  for (const tool of ["node", "npm"]) box.allowTool(tool);
  box.env.npm_config_update_notifier = "false";
  await assertSameAnswers(box, CURRENT_BUILD, release, "worktrees/answers.json");
}

for (const release of pinnedReleases()) {
  const { version } = release;

  sqliteTest(`${version}: its live worktree is listed, found and merged`, async (box) => {
    await openProject(box, release);
    const { path } = await box.ok("worktree", "path", "local-1");
    assert.equal((await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree.worktreePath, path);
    const { verification } = await box.ok("worktree", "merge", "local-1");
    assert.deepEqual(verification.map(({ command, status }) => [command, status]), [["npm test", "passed"]]);
    assert.equal(box.git("node-app", "show", "dev-nexus/work:live.txt"), "live.txt");
    assert.equal((await box.ok("work-item", "get", "local-1")).workItem.status, "done");
    assert.deepEqual((await box.ok("worktree", "list")).worktrees, []);
  });

  sqliteTest(`${version}: its trash entry is restored with commits, staged edits and ignored files`, async (box) => {
    await openProject(box, release);
    const { path, ...before } = JSON.parse(release.readLocalized(box, "worktrees/trashed.json"));
    for (const name of [".env", "node_modules/left-pad/index.js"]) assert(before.files[name], name);
    // Only the release's own refs keep the entry's commit and staged files from being collected.
    box.git("node-app", "gc", "--quiet", "--prune=now");
    await box.ok("worktree", "restore", "local-2");
    assert.deepEqual(checkoutState(box, path), before);
    assert.equal(box.git(path, "show", ":README.md"), "staged");
    const { worktrees, removed } = await box.ok("worktree", "list", "--removed");
    assert.deepEqual([worktrees.length, removed], [2, []]);
  });

  for (const [kind, dependency] of [["node", "node_modules/left-pad/index.js"], ["python", ".venv/pyvenv.cfg"]]) {
    sqliteTest(
      `${version}: the config that its init wrote for ${kind} gives a worktree its dependencies`,
      async (box) => {
        box.cwd = makeRepository(box, kind);
        const config = release.readLocalized(box, `init/${kind}.json`);
        box.commit(box.cwd, "dev-nexus.project.json", config);
        const { code, stderr } = await box.run("automation", "enqueue", "--title", "Work");
        assert.deepEqual([code, stderr], [0, ""]);
        const { worktreePath } = (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree;
        assert(box.exists(`${worktreePath}/${dependency}`));
        assert.equal(box.read(`${box.cwd}/dev-nexus.project.json`), config);
      },
    );
  }
}
