import assert from "node:assert/strict";
import { entriesOfAgent } from "../../lib/automation/evidence/checkout/branches.ts";
import { launching, reports } from "../support/agents.ts";
import { MERGING } from "../support/attempts.ts";
import { component, test } from "../support/sandbox.ts";

const CORE = "sources/core";
const WORK = "dev-nexus/work";
/** The user's commands do not have the run's environment. */
const AS_USER = "env -u GIT_TRACE2_EVENT git";

const commit = (name, git = "git") => `echo "$TEXT" > ${name}; ${git} add ${name}; ${git} commit -qm ${name}`;
const attention = async (box) => (await box.ok("status")).attention;
const run = (box, script) =>
  box.ok("automation", "run-once", "--command", `set -e; cd '${box.path("side")}'; ${script}; ${reports()}`);

/** A project whose agent works in the worktree `side`. With `hasChange`, one change waits on the work branch. */
async function project(box, { hasChange = true } = {}) {
  box.project({ ...launching("true", { publication: MERGING }), components: [component("core")] });
  const { id } = await box.item("First");
  await box.item("Second");
  if (hasChange) {
    box.commit((await box.ok("worktree", "prepare", "--work-item", id)).worktree.worktreePath, "first");
    await box.ok("worktree", "merge", id);
  }
  box.git(CORE, "worktree", "add", "-q", "-b", "side", box.path("side"), hasChange ? WORK : "main");
}

test("what an agent adds to the work branch with plain Git is scanned and listed until it is decided", async (box) => {
  await project(box, { hasChange: false });
  box.env.TEXT = box.env.SHOP_TOKEN = "k3J9x7Qw2Lp8Zr5T";
  await run(box, `${commit("one")}; git update-ref refs/heads/${WORK} HEAD`);
  const [first] = await attention(box);
  assert.match(first.summary, /with plain Git, so no merge has checked it\.\n.*secret: one:1/);
  assert.doesNotMatch(first.summary, /k3J9/);

  box.env.TEXT = "harmless";
  await run(box, `git switch -q ${WORK}; ${commit("two")}; git switch -q side`);
  await run(
    box,
    `git worktree add -q ../brief ${WORK}; (cd ../brief; ${commit("three")}); git worktree remove ../brief`,
  );
  const entries = await attention(box);
  assert.deepEqual(entries.map(({ kind, summary }) => [kind, /secret/.test(summary)]).sort(), [
    ["risky_change", false],
    ["risky_change", false],
    ["risky_change", true],
  ]);
  await box.ok("review", "reject", first.remedy.split(" ").at(-1));
  assert.equal((await attention(box)).length, 2);
});

test("an agent that drops work from the work branch, or moves the default branch, is reported and undone", async (box) => {
  await project(box);
  box.git(CORE, "switch", "-qc", "mine");
  const tips = () => box.git(CORE, "rev-parse", WORK, "main");
  const before = tips();
  for (
    const [script, summary] of [
      [`git branch -f ${WORK} main`, /reset dev-nexus\/work from .* dropped work/],
      [`git switch -q ${WORK}; git reset -q --hard HEAD~1; git switch -q side`, /reset dev-nexus\/work/],
      [`git branch -qD ${WORK}`, /deleted the branch dev-nexus\/work/],
      ["git push -q . HEAD:main", /put 1 commit on main/],
    ]
  ) {
    // These runs finish no item, which would soon be a stall.
    await box.ok("automation", "resume");
    await run(box, script);
    const entries = await attention(box);
    const lost = script.includes("push") ? [] : ["lost_change"];
    assert.deepEqual(entries.map(({ kind }) => kind), ["checkout_changed", ...lost], script);
    assert.match(entries[0].summary, summary);
    await box.ok("automation", "restore-checkout", entries[0].remedy.split(" ").at(-1));
    assert.deepEqual([tips(), await attention(box)], [before, []]);
    assert.equal((await box.ok("review", "list")).changes[0].state, "pending");
  }
});

Deno.test("a move in the first moment of a second is the agent's, although the reflog dates it a second earlier", () => {
  const entry = { branch: WORK, from: "a", to: "b", why: "branch: Reset to main", second: 99 };
  const isBlamedOn = (startMs) => {
    const command = { verb: "branch", args: ["-f", WORK, "main"], startMs, endMs: startMs + 2, code: 0 };
    return entriesOfAgent([entry], WORK, { here: [], anywhere: [command], reported: [] }).has(entry);
  };
  assert.deepEqual([99_500, 100_001, 100_500].map(isBlamedOn), [true, true, false]);
});

test("the user's moves of those branches, and an agent that only builds on them, raise nothing", async (box) => {
  await project(box);
  box.git(CORE, "switch", "-qc", "mine");
  const byHand = (branch, name) =>
    `${AS_USER} switch -q ${branch}; ${commit(name, AS_USER)}; ${AS_USER} switch -q mine`;
  await run(
    box,
    `${commit("a")}; (cd "$DEV_NEXUS_SOURCE_ROOT"; ${byHand(WORK, "b")}; ${byHand("main", "c")}); ` +
      `git rebase -q ${WORK}; git merge -q --no-edit main; git checkout -q -b next ${WORK}; ${commit("d")}`,
  );
  assert.deepEqual(await attention(box), []);
  // The change that went with the branch is listed, but the agent is not blamed for it.
  await run(box, `${commit("e")}; ${AS_USER} branch -qD ${WORK}`);
  assert.deepEqual((await attention(box)).map(({ kind }) => kind), ["lost_change"]);
});
