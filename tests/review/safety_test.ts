import assert from "node:assert/strict";
import { bareRemote } from "../support/branches.ts";
import { runWithGit } from "../support/interruptions.ts";
import { test, until } from "../support/sandbox.ts";
import { CORE, tipOf } from "../worktrees/helpers.ts";
import { filesOn, itemStatus, land, refusal, reviewProject, start, states, WORK } from "./scenes.ts";

/** Runs a command that is killed before its first branch move, after it, and so on, as `point` counts up. */
function killedAt(box, point, ...args) {
  const counts = Deno.makeTempDirSync({ dir: box.dir });
  const script = `
    pass() { n=1; until mkdir ${counts}/$n 2>/dev/null; do n=$((n + 1)); done; [ $n != ${point} ] || { kill -9 $PPID; exit 1; }; }
    case " $* " in *" update-ref --create-reflog "* | *" merge --ff-only "*) pass; "$GIT" "$@"; code=$?; pass; exit $code ;; esac
    exec "$GIT" "$@"`;
  return runWithGit(box, script, ...args);
}

for (
  const [verb, before, after] of [["accept", "pending", "accepted"], ["reject", "pending", "rejected"], [
    "restore",
    "rejected",
    "pending",
  ]]
) {
  test(`${verb} is done wholly or not at all, wherever it is killed`, async (box) => {
    reviewProject(box);
    await land(box, { other: "o\n" });
    const seen = new Set();
    for (let point = 1; point <= (verb === "accept" ? 4 : 2); point++) {
      const file = `f${point}`;
      const id = await land(box, { [file]: "f\n" });
      if (verb === "restore") await box.ok("review", "reject", id);
      assert.equal((await killedAt(box, point, "review", verb, id)).signal, "SIGKILL");
      const holders = () => ["main", WORK].filter((branch) => filesOn(box, branch).includes(file));
      const expected = { accepted: ["main", WORK], pending: [WORK], rejected: [] };
      const state = (await states(box))[id];
      seen.add(state);
      assert.deepEqual(holders(), expected[state], `point ${point}`);

      // The gate finishes what a decision left undone, and so does the next decision.
      await box.json("automation", "run-once");
      assert.equal(await itemStatus(box, id), state === "rejected" ? "wont_do" : "done", `point ${point}`);
      const { changes } = await box.ok("review", verb, id);
      assert.deepEqual([changes[0].state, changes[0].commits.length, holders()], [after, 1, expected[after]]);
    }
    assert.deepEqual([...seen], [before, after]);
  });
}

test("a merge waits for a decision, and a commit by the user during its checks is kept", async (box) => {
  const [armed, checking, go] = ["armed", "checking", "go"].map((name) => box.path(name));
  const check = `if rm ${armed} 2>/dev/null; then touch ${checking}; until [ -e ${go} ]; do sleep 0.05; done; fi`;
  reviewProject(box, { verification: { focusedCommands: [check] } });
  const id = await land(box, { a: "a\n" });
  const agent = await start(box, { b: "b\n" });
  box.write("armed", "");
  const accepting = box.ok("review", "accept", id);
  await until(() => box.exists("checking"));
  const merging = box.ok("worktree", "merge", agent.id);
  box.commit(CORE, "mine");
  box.write("go", "");
  await Promise.all([accepting, merging]);
  assert.deepEqual([filesOn(box, "main"), filesOn(box, WORK)], [["a", "mine"], ["a", "b", "mine"]]);
  assert.deepEqual(await states(box), { [id]: "accepted", [agent.id]: "pending" });
});

test("a decision on a pushed work branch builds on what others pushed, and reaches them without force", async (box) => {
  reviewProject(box, { publication: { strategy: "direct_integration", targetBranch: WORK, push: true } });
  bareRemote(box);
  const remote = box.git(CORE, "remote", "get-url", "origin");
  box.git(remote, "config", "receive.denyNonFastForwards", "true");
  const [bad, good] = [await land(box, { bad: "b\n" }), await land(box, { good: "g\n" })];
  box.git(CORE, "push", "--quiet", "origin", "main", WORK);
  box.git(".", "clone", "--quiet", "--branch", WORK, remote, "other");
  box.commit("other", "theirs");
  box.git("other", "push", "--quiet");
  await land(box, { unpushed: "u\n" });

  Deno.renameSync(remote, `${remote}.away`);
  assert.equal((await refusal(box, "reject", bad)).reason, "push_failed");
  Deno.renameSync(`${remote}.away`, remote);
  await box.ok("review", "reject", bad);
  assert.deepEqual(filesOn(box, WORK, remote), ["good", "theirs", "unpushed"]);
  await box.ok("review", "accept", good);
  assert.deepEqual([filesOn(box, "main"), tipOf(box, WORK, remote)], [["good"], tipOf(box, WORK)]);

  // A machine that does not share the store sees the rejection too.
  await box.workspace(({ store }) => store.run("DELETE FROM landings"));
  assert.equal((await states(box))[bad], "rejected");
});
