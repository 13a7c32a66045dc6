import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";
import { branches, CORE, coreProject, listed, localOnly, tipOf, topic } from "./helpers.ts";

const subjectsOf = ({ broughtAlong }) => broughtAlong.map(({ subject }) => subject);

test("merge --into lands on the named branch, and the worktree then counts as merged", async (box) => {
  coreProject(box, localOnly());
  const start = tipOf(box, "main");
  box.git(CORE, "branch", "release");
  const commit = box.commit(await topic(box, "w"), "a.txt");
  const kept = await box.ok("worktree", "merge", "w", "--into", "release", "--keep");
  assert.deepEqual([kept.targetBranch, kept.broughtAlong, (await listed(box)).w.merged], ["release", [], true]);
  assert.deepEqual(["release", "main", "dev-nexus/work"].map((name) => tipOf(box, name)), [commit, start, start]);

  const merge = await box.ok("worktree", "merge", "w", "--into", "main");
  assert.deepEqual([merge.removed, merge.remedy, box.exists(`${CORE}/a.txt`)], [true, null, true]);
  assert.deepEqual(branches(box), ["dev-nexus/work", "main", "release"]);
});

test("merge --into refuses a missing branch, the worktree's own, and in a run any but the target", async (box) => {
  coreProject(box, localOnly());
  box.commit(await topic(box, "w"), "a.txt");
  const before = box.git(CORE, "for-each-ref");
  const into = ["worktree", "merge", "w", "--into"];
  assert.match(await box.refused("unknown_ref", ...into, "mian"), /no branch "mian".*Did you mean main/);
  assert.match(await box.refused("unknown_ref", ...into, "refs/heads/main"), /Did you mean main/);
  await box.refused("unknown_ref", ...into, "HEAD");
  await box.refused("usage", ...into, "codex/core/w");
  const env = { ...box.env, DEV_NEXUS_RUN_ID: "run-1" };
  assert.match(await box.refused("inside_run", ...into, "main", { env }), /only into .* dev-nexus\/work/);
  assert.equal(box.git(CORE, "for-each-ref"), before);
  assert.equal((await box.ok(...into, "dev-nexus/work", { env })).status, "merged");
});

test("merge names the commits that it brings along from the base, also rebased or squashed", async (box) => {
  coreProject(box, localOnly());
  for (const how of ["plain", "rebased", "squashed"]) {
    box.git(CORE, "switch", "--quiet", "--create", `feature-${how}`, "main");
    const inherited = box.commit(CORE, `${how}-base.txt`);
    box.git(CORE, "switch", "--quiet", "main");
    const path = await topic(box, how, "--base-ref", `feature-${how}`);
    box.commit(path, `${how}-own.txt`);
    if (how === "rebased") box.git(path, "rebase", "--quiet", "dev-nexus/work");
    const merge = await box.ok("worktree", "merge", how, ...how === "squashed" ? ["--squash"] : []);
    assert.deepEqual(subjectsOf(merge), [`Write ${how}-base.txt`]);
    assert.equal(merge.broughtAlong[0].commit === inherited, how !== "rebased");
    assert.match(merge.summary, new RegExp(`brought along 1 commit from its base, feature-${how}: \\w+ Write`));
  }
  box.commit(await topic(box, "next"), "next.txt");
  assert.deepEqual(subjectsOf(await box.ok("worktree", "merge", "next")), []);
  box.commit(await topic(box, "last"), "last.txt");
  assert(subjectsOf(await box.ok("worktree", "merge", "last", "--into", "main")).includes("Write next.txt"));
});
