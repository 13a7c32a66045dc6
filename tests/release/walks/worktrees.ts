import { launching } from "../../support/agents.ts";

async function walkCoordination(walk, ids) {
  for (const id of ids) {
    await walk.ok(
      "coordination handoff --status ready --verification Builds --changed-area a --decision b --note c",
      id,
    );
  }
  const { record } = await walk.ok("coordination request --intent approval --question May? --work-item", ids[0]);
  await walk.ok("status");
  await walk.ok("automation target-report");
  await walk.ok(
    "coordination request --response-status changes_requested --response-summary No --requested-change Test --work-item",
    ...[ids[0], "--request-id", record.id],
  );
  await walk.ok("coordination status --work-item", ids[0]);
  await walk.exits(3, "coordination integrate");
}

export async function walkWorktrees(walk, box) {
  box.project(launching("true", {
    verification: { focusedCommands: ["test ! -e broken.txt"], enforce: true },
    publication: { strategy: "local_only", targetBranch: "dev-nexus/work" },
    setup: { dependencyLinks: [{ source: "vendor", target: "vendor", mode: "clone" }] },
  }));
  box.write("sources/core/vendor/library.txt", "");
  const [first, second] = [await walk.startItem("first", "same.txt"), await walk.startItem("second", "same.txt")];
  const broken = await walk.startItem("broken");
  await walk.ok("worktree path", first.id);
  await walk.ok("worktree record --commit HEAD --verification-command test --publication-type local_only", first.id);
  await walk.ok("worktree lock --reason Demo", second.id);
  await walk.ok("worktree list");
  await walk.ok("worktree unlock", second.id);
  await walk.exits(3, "worktree conflicts");
  await walkCoordination(walk, [first.id, second.id]);

  await walk.ok("worktree merge", first.id);
  await walk.exits(3, "worktree merge", second.id);
  await walk.exits(3, "worktree merge", broken.id);
  await walk.ok("status");
  await walk.exits(1, "worktree remove", second.id);
  await walk.ok("worktree remove --force", second.id);
  await walk.ok("worktree list --removed");
  await walk.ok("worktree restore", second.id);
  await walk.exits(1, "worktree path absent");
  Deno.removeSync(broken.path, { recursive: true });
  box.now = new Date(Date.now() + 20 * 86_400_000);
  await walk.ok("worktree prune");
}
