import assert from "node:assert/strict";
import { join } from "node:path";
import { namesIn, removeIfPresent } from "../../lib/system/files/files.ts";
import { assertNoLeftovers } from "../support/interruptions.ts";
import { onMachinePath, test } from "../support/sandbox.ts";
import { CORE, coreProject, listed, prepare, tipOf, topic } from "../worktrees/helpers.ts";

const PAGE = 4096;

/** Runs `body` in a project that lies on a small tmpfs. */
function testOnSmallDisk(name, config, body) {
  test(name, async (box) => {
    const run = async (program, ...args) => {
      const { code, stderr } = await box.start([onMachinePath(program), ...args], { cwd: "/" }).ended;
      assert.equal(code, 0, stderr);
    };
    Deno.mkdirSync(box.path("disk"));
    await run("mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", box.path("disk"));
    const { dir } = box;
    try {
      box.dir = box.path("disk");
      box.root = box.path("suite");
      coreProject(box, config);
      await body(box);
    } finally {
      box.dir = dir;
      await run("umount", "--lazy", box.path("disk"));
    }
  });
}

/** Runs a command with no room, then with more and more, until it succeeds without a complaint. */
async function withGrowingRoom(box, step, { setUp, command, check }) {
  for (let pages = 0;; pages += step) {
    const subject = await setUp(pages);
    await box.start(["sh", "-c", "cat /dev/zero > ../filler"]).ended;
    Deno.truncateSync(box.path("filler"), Deno.statSync(box.path("filler")).size - pages * PAGE);
    const result = await box.spawn(...command(subject), "--json").json();
    removeIfPresent(box.path("filler"));
    const when = `with ${pages} pages free: ${JSON.stringify(result).slice(0, 700)}`;
    if (result.exitCode !== 0) assert.match(`${result.error} ${result.hint}`, /disk is (probably |not )?full/, when);
    await check(subject, result, when);
    if (result.exitCode === 0 && !result.remedy) return assert(pages > 0, when);
  }
}

testOnSmallDisk("a prepare on a full disk leaves nothing behind", {}, async (box) => {
  box.commit(CORE, "big.txt", "line\n".repeat(4000));
  await withGrowingRoom(box, 2, {
    setUp: async () => (await box.item("Work")).id,
    command: (id) => ["worktree", "prepare", "--work-item", id],
    async check(id, _, when) {
      assert.equal(await prepare(box, "--work-item", id), box.path(`suite/worktrees/core/codex-core-${id}`), when);
      await assertNoLeftovers(box, when);
      await box.ok("worktree", "remove", id);
    },
  });
});

for (const focusedCommands of [[], ["true"]]) {
  const name = `a merge with ${focusedCommands.length} checks on a full disk lands all or nothing, and says which`;
  testOnSmallDisk(name, { automation: { verification: { focusedCommands } } }, (box) =>
    withGrowingRoom(box, 2, {
      async setUp(pages) {
        const path = await topic(box, `w${pages}`);
        box.git(path, "rm", "--quiet", "--ignore-unmatch", "small*");
        box.commit(path, `small-${pages}.txt`);
        return { name: `w${pages}`, tip: box.commit(path, "big.txt", `${pages}\n`.padEnd(pages * 1000 + 20_000, "x")) };
      },
      command: ({ name }) => ["worktree", "merge", name],
      async check({ name, tip }, result, when) {
        assert.equal(tipOf(box, "main") === tip, result.status === "merged", when);
        assert.equal(box.git(CORE, "status", "--porcelain"), "", when);
        await box.ok("worktree", "prune");
        if ((await listed(box))[name]) await box.ok("worktree", "merge", name);
        assert.equal(tipOf(box, "main"), tip, when);
        await assertNoLeftovers(box, when);
        await box.ok("worktree", "prune", "--empty-trash");
      },
    }));
}

testOnSmallDisk("a removal on a full disk loses nothing", {}, (box) =>
  withGrowingRoom(box, 1, {
    async setUp(pages) {
      box.commit(await topic(box, `w${pages}`), "work.txt");
      return `w${pages}`;
    },
    command: (name) => ["worktree", "remove", name, "--force"],
    async check(name, _, when) {
      await box.ok("worktree", "prune");
      await assertNoLeftovers(box, when);
      const isRemoved = (await box.ok("worktree", "list", "--removed")).removed.some((each) => each.name === name);
      assert.notEqual(isRemoved, name in await listed(box), when);
      if (isRemoved) await box.ok("worktree", "restore", name);
      assert.equal(box.read(join("suite/worktrees/core", name, "work.txt")), "work.txt\n", when);
      await box.ok("worktree", "remove", name, "--force");
    },
  }));

testOnSmallDisk("a backup on a full disk is whole or absent", {}, async (box) => {
  await box.item("Long", "--description", "word ".repeat(60_000));
  await withGrowingRoom(box, 25, {
    setUp: () => box.path("backups/a.db"),
    command: (output) => ["store", "backup", "--output", output],
    async check(output, { exitCode }, when) {
      assert.deepEqual(namesIn(box.path("backups")), exitCode === 0 ? ["a.db"] : [], when);
      if (exitCode !== 0) return;
      await box.ok("store", "migrate", "--to", "sqlite", "--from", output);
      assert.equal((await box.ok("work-item", "get", "local-1")).workItem.title, "Long", when);
    },
  });
});
