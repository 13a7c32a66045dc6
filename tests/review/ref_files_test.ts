import assert from "node:assert/strict";
import { readPendingCount } from "../../lib/automation/gate/pending-count.ts";
import { Git } from "../../lib/git/git.ts";
import { branchesInFiles } from "../../lib/git/refs.ts";
import { readBranches } from "../../lib/worktrees/target.ts";
import { bareRemote } from "../support/branches.ts";
import { test } from "../support/sandbox.ts";
import { CORE } from "../worktrees/helpers.ts";
import { commitFiles, land, reviewProject, WORK } from "./scenes.ts";

test("ref files give the branches that Git gives, or nothing", async (box) => {
  box.project();
  const git = (...args) => box.git(CORE, ...args);
  const inFiles = () => branchesInFiles(box.path(CORE, ".git"));
  const agree = async () =>
    assert.deepEqual([...inFiles()], [...await readBranches(new Git(box.host(), box.path(CORE)))]);
  bareRemote(box);
  git("remote", "set-head", "origin", "main");
  for (const name of ["a/b/c", "v1.2", "gone"]) git("branch", name);
  git("tag", "--annotate", "--message", "One", "v1");
  await agree();
  git("pack-refs", "--all");
  await agree();
  box.commit(CORE, "newer");
  git("branch", "--delete", "gone");
  await agree();

  const odd = { "main.lock": git("rev-parse", "main"), "grün": git("rev-parse", "main"), empty: "", to: "ref: refs/x" };
  for (const [name, text] of Object.entries(odd)) {
    const file = box.write(`${CORE}/.git/refs/heads/${name}`, text);
    assert.equal(inFiles(), null, name);
    Deno.removeSync(file);
  }
  box.write(`${CORE}/.git/packed-refs`, `${box.read(`${CORE}/.git/packed-refs`)}damaged\n`);
  assert.equal(inFiles(), null);
});

test("the gate counts pending changes without Git only while the records account for the work branch", async (box) => {
  reviewProject(box, { mode: "agent_launch", review: { maxPending: 4 } });
  /** The count, and whether Git was started for it. */
  async function counted() {
    const trace = box.write("trace", "");
    const count = await box.workspace(readPendingCount, { env: { ...box.env, GIT_TRACE: trace } });
    return [count, box.read("trace") !== ""];
  }
  assert.deepEqual(await counted(), [0, false]);
  const first = await land(box, { a: "a\n" });
  await land(box, [{ b: "b\n" }, { c: "c\n" }]);
  assert.deepEqual(await counted(), [2, false]);

  box.git(CORE, "switch", "--quiet", WORK);
  commitFiles(box, CORE, { mine: "by hand\n" });
  assert.deepEqual(await counted(), [3, true]);
  box.git(CORE, "reset", "--quiet", "--hard", "HEAD~");
  box.git(CORE, "switch", "--quiet", "main");

  await box.ok("review", "accept", first);
  assert.equal((await counted())[0], 1);
  box.git(CORE, "reset", "--quiet", "--hard", "HEAD~");
  assert.deepEqual(await counted(), [2, true]);
});

test("near review.maxPending the gate counts exactly", async (box) => {
  reviewProject(box, { mode: "agent_launch", review: { maxPending: 2 } });
  await land(box, { a: "a\n" });
  await land(box, { b: "b\n" });
  box.git(CORE, "merge", "--quiet", "--ff-only", WORK);
  assert.equal(await box.workspace(readPendingCount), 0);
});
