import assert from "node:assert/strict";
import { completeLandedReviews } from "../../lib/coordination/reviews.ts";
import { launching, reports } from "../support/agents.ts";
import { bareRemote, branchFor, statusOf } from "../support/branches.ts";
import { test } from "../support/sandbox.ts";

const CORE = "sources/core";
const settle = async (box, host = {}) => (await box.workspace(completeLandedReviews, host)).map(({ branch }) => branch);

test("a ready handoff outlasts its run, is not eligible, and the loop closes it once merged", async (box) => {
  box.project();
  const { id, path } = await branchFor(box, "lexer");
  const agent =
    `dev-nexus work-item claim ${id} && dev-nexus coordination handoff ${id} --status ready --worktree ${path}`;
  box.configure(launching(`${agent} && ${reports()}`));
  assert.deepEqual((await box.ok("run")).runs.map(({ status }) => status), ["completed"]);
  const { workItem } = await box.ok("work-item", "get", id);
  assert.deepEqual([workItem.status, workItem.claim], ["in_progress", null]);
  assert.match((await box.run("status")).stdout, /AWAITS REVIEW.*\ncore:local-1 +main +lexer/);

  box.git(CORE, "merge", "--quiet", "lexer");
  await box.ok("status");
  assert.equal(await statusOf(box, id), "in_progress");
  assert.deepEqual((await box.ok("run")).runs, []);
  assert.equal(await statusOf(box, id), "done");
  assert.deepEqual((await box.ok("status")).awaitingReview, []);
});

test("a squash, a rebase and an amended branch count as landed; a branch that was reset does not", async (box) => {
  box.project();
  const made = {};
  for (const name of ["squashed", "rebased", "amended", "reset", "grown"]) {
    made[name] = await branchFor(box, name);
    assert.equal((await made[name].handOff()).awaitsReview, true);
  }
  assert.deepEqual(await settle(box), []);
  box.git(CORE, "merge", "--quiet", "--squash", "squashed");
  box.git(CORE, "commit", "--quiet", "--message", "Squash");
  box.git(CORE, "worktree", "remove", made.squashed.path);
  box.git(CORE, "branch", "--delete", "--force", "squashed");
  box.git(CORE, "cherry-pick", "rebased", "grown");
  box.commit(made.grown.path, "after-review.txt");
  box.write(`${made.amended.path}/amended.txt`, "better\n");
  box.git(made.amended.path, "commit", "--quiet", "--all", "--amend", "--no-edit");
  box.git(CORE, "merge", "--quiet", "--no-edit", "amended");
  box.git(made.reset.path, "reset", "--quiet", "--hard", "main");
  assert.deepEqual(await settle(box), ["squashed", "rebased", "amended"]);
  assert.equal(await statusOf(box, made.reset.id), "in_progress");
});

test("nothing awaits review without new commits, under another strategy, or after a change of status", async (box) => {
  box.project();
  const empty = await branchFor(box, "empty", {});
  assert.match((await empty.handOff()).warnings[0], /holds nothing that main lacks/);
  const rejected = await branchFor(box, "rejected");
  await rejected.handOff();
  await box.ok("work-item", "update", rejected.id, "--status", "blocked");
  assert.deepEqual((await box.ok("status")).awaitingReview, []);
  box.configure({ automation: { publication: { strategy: "local_only" } } });
  const local = await branchFor(box, "local");
  assert.equal((await local.handOff()).awaitsReview, false);

  box.git(CORE, "merge", "--quiet", "--no-edit", "rejected", "local");
  assert.deepEqual(await settle(box), []);
  const statuses = await Promise.all([empty, rejected, local].map(({ id }) => statusOf(box, id)));
  assert.deepEqual(statuses, ["ready", "blocked", "ready"]);
});

test("where the policy pushes, a merge on the remote is seen, and a remote that is gone is a warning", async (box) => {
  box.project({ automation: { publication: { push: true } } });
  const remote = bareRemote(box);
  const { handOff } = await branchFor(box, "lexer");
  await handOff();
  const main = box.git(CORE, "rev-parse", "main");
  box.git(CORE, "push", "--quiet", remote, "lexer:main");

  Deno.renameSync(remote, `${remote}.away`);
  const warnings = [];
  assert.deepEqual(await settle(box, { warn: (text) => warnings.push(text) }), []);
  assert.match(warnings[0], /git fetch failed/);
  Deno.renameSync(`${remote}.away`, remote);
  assert.deepEqual(await settle(box), ["lexer"]);
  assert.equal(box.git(CORE, "rev-parse", "main"), main);
});

test("when the forge has closed the item itself, the merge is fetched for the work that waited", async (box) => {
  box.project({ automation: { publication: { push: true } } });
  const remote = bareRemote(box);
  const { id, handOff } = await branchFor(box, "lexer");
  await handOff();
  box.git(CORE, "push", "--quiet", remote, "lexer:main");
  await box.ok("work-item", "update", id, "--status", "done");
  await settle(box);
  assert.equal(box.git(CORE, "rev-parse", "origin/main"), box.git(CORE, "rev-parse", "lexer"));
});

test("an item's own worktree is meant from anywhere, a project worktree too", async (box) => {
  box.project();
  const prepare = async (...flags) => {
    const { id } = await box.item("Work");
    const { worktree } = await box.ok("worktree", "prepare", "--work-item", `core:${id}`, ...flags);
    box.commit(worktree.worktreePath, `${id}.txt`);
    return { id, ...worktree };
  };
  const [code, plan] = [await prepare(), await prepare("--project-meta")];
  for (
    const [{ id, branchName }, cwd] of [[code, plan.worktreePath], [plan, code.worktreePath], [code, box.path(CORE)]]
  ) {
    const { git, awaitsReview } = await box.ok("coordination", "handoff", box.root, id, "--status", "ready", { cwd });
    assert.deepEqual([git.branch, awaitsReview], [branchName, true]);
  }
  box.git("suite", "merge", "--quiet", plan.branchName);
  await box.ok("coordination", "handoff", plan.id, "--status", "merged");
  assert.deepEqual([await statusOf(box, code.id), await statusOf(box, plan.id)], ["in_progress", "done"]);
});
