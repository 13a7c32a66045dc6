import assert from "node:assert/strict";
import { runWithGit } from "../support/interruptions.ts";
import { test } from "../support/sandbox.ts";
import { collectGarbage, CORE, coreProject, prepare, tipOf } from "../worktrees/helpers.ts";
import { commitFiles, land, landMore, numbered, reviewProject, start, states, WORK } from "./scenes.ts";

const forgetLandings = (box) => box.workspace(({ store }) => store.run("DELETE FROM landings"));

test("all of an item's landings are one change, in the list, in show and in the item", async (box) => {
  reviewProject(box, { verification: { focusedCommands: ["true"] } });
  const first = await land(box, [{ a: "1\n" }, { list: numbered({ 2: "two" }) }]);
  const flagged = await land(box, { ".github/workflows/ci.yml": "on: push\n" });
  await landMore(box, first, { a: "1\n2\n" });
  const { changes } = await box.ok("review", "list");
  assert.deepEqual(changes.map(({ workItemId }) => workItemId), [flagged, first]);
  const { componentId, state, commits, files, insertions, deletions, proof, flags, usage } = changes[1];
  assert.deepEqual(
    [componentId, state, commits.length, files.map(({ path }) => path), insertions, deletions, proof, flags, usage],
    ["core", "pending", 3, ["a", "list"], 3, 1, "not_run", [], null],
  );
  assert.deepEqual((await box.ok("work-item", "get", first)).change, changes[1]);
  assert.equal((await box.ok("work-item", "get", (await box.item("Idle")).id)).change, null);

  const { change, diff, verification } = await box.ok("review", "show", commits[0].slice(0, 8));
  assert.deepEqual([change, verification[0].status], [changes[1], "passed"]);
  assert.deepEqual(diff.match(/^[+-](?!\+\+|--).*/gm), ["+1", "+2", "-line 2", "+two"]);
  assert.match((await box.run("review", "list")).stdout, /core:local-1 +pending +not_run +2 files \+3 -1 +Item for a/);
  assert.match(await box.refused("unknown_change", "review", "show", "local-3"), /none of its work has landed/);
  assert.match(await box.refused("unknown_change", "review", "show", "locl-1"), /Did you mean local-1/);
});

test("a change holds neither the default branch's commits nor others' work that its worktree merged", async (box) => {
  reviewProject(box);
  const late = await start(box, { list: numbered({ 5: "late" }) });
  await land(box, { list: numbered({ 5: "early" }), other: "o\n" });
  box.commit(CORE, "mine");
  await box.start(["git", "-C", late.folder, "merge", WORK]).ended;
  commitFiles(box, late.folder, { list: numbered({ 5: "both" }) }, "Merge branch 'dev-nexus/work'");
  box.git(late.folder, "merge", "--quiet", "--no-edit", "main");
  await box.ok("worktree", "merge", late.id);
  const { diff } = await box.ok("review", "show", late.id);
  assert.deepEqual(diff.match(/^[+-](?!\+\+|--).*/gm), ["-early", "+both"]);
  assert.deepEqual(await states(box), { "local-1": "pending", "local-2": "pending" });
});

test("whatever the user merges, rebases, squashes or cherry-picks is accepted", async (box) => {
  reviewProject(box);
  await land(box, [{ a: "a\n", scratch: "x\n" }, { list: numbered({ 2: "two" }) }]);
  await land(box, { list: numbered({ 2: "two", 10: "ten" }) });
  await land(box, { a: "a again\n", scratch: null });
  await land(box, { "d.bin": "\0d" });
  const base = tipOf(box, "main");
  const git = (...args) => box.git(CORE, ...args);
  const squash = (what) => [git("merge", "--squash", what), git("commit", "-m", "The night")];
  const ways = {
    "": () => {},
    "1 2 3 4": () => git("merge", "--no-edit", WORK),
    "1 2 3 4 ": () => git("cherry-pick", "-x", `${base}..${WORK}`),
    "1 2 3 4  ": () => [squash(WORK), commitFiles(box, CORE, { a: "edited afterwards\n" })],
    "1 2 3": () => squash(`${WORK}~`),
    "1 2": () => git("merge", "--no-edit", `${WORK}~2`),
    "2": () => git("cherry-pick", `${WORK}~2`),
    "2 4": () => [git("cherry-pick", "-n", `${WORK}~2`, WORK), git("commit", "-m", "Two of them")],
    " ": () => git("cherry-pick", `${WORK}~4`),
    "  ": () => commitFiles(box, CORE, { a: "something else\n", "d.bin": "\0e" }),
  };
  for (const hasMoved of [false, true]) {
    for (const [expected, act] of Object.entries(ways)) {
      git("reset", "--quiet", "--hard", base);
      if (hasMoved) commitFiles(box, CORE, { list: numbered({ 18: "mine" }) });
      act();
      const accepted = Object.entries(await states(box)).filter(([, state]) => state === "accepted");
      assert.equal(accepted.map(([id]) => id.at(-1)).sort().join(" "), expected.trim(), `${act}, ${hasMoved}`);
    }
  }

  git("reset", "--quiet", "--hard", base);
  squash(`${WORK}~`);
  git("branch", "-D", WORK);
  assert.deepEqual(Object.values(await states(box)), ["accepted", "accepted", "accepted", "rejected"]);
});

test("commits with no record are changes, named by their item where the release's reflog tells it", async (box) => {
  reviewProject(box);
  const slow = await start(box, { b: "b\n" });
  await land(box, [{ a: "a\n" }, { a2: "a\n" }]);
  await box.ok("worktree", "merge", slow.id);
  await forgetLandings(box);
  box.git(CORE, "switch", "--quiet", WORK);
  const byHand = box.commit(CORE, "hand");
  box.git(CORE, "switch", "--quiet", "main");
  const { changes } = await box.ok("review", "list");
  assert.deepEqual(
    changes.map(({ id, files }) => [id, files.map(({ path }) => path)]).sort(),
    [
      [byHand.slice(0, 10), ["hand"]],
      ["core:local-1", ["b"]],
      ["core:local-2", ["a", "a2"]],
    ].sort(),
  );

  const name = byHand.slice(0, 10);
  await box.ok("review", "reject", name, "local-2");
  await box.ok("review", "restore", name);
  await box.ok("review", "accept", name);
  assert.deepEqual(await states(box), { "local-1": "pending", "local-2": "rejected", "Write hand": "accepted" });
  assert.deepEqual([box.exists(`${CORE}/hand`), box.exists(`${CORE}/a`)], [true, false]);
});

test("after the user rebases the work branch, its commits still belong to their items", async (box) => {
  reviewProject(box);
  const id = await land(box, [{ a: "a\n" }, { b: "b\n" }]);
  box.commit(CORE, "mine");
  box.git(CORE, "rebase", "--quiet", "main", WORK);
  const { changes } = await box.ok("review", "list", "--all");
  assert.deepEqual(changes.map((each) => [each.workItemId, each.state, each.files.length]), [[id, "pending", 2]]);
});

test("a change that lands on the default branch starts as accepted, with no review", async (box) => {
  coreProject(box, { automation: { publication: { strategy: "local_only" } } });
  await land(box, { a: "a\n" });
  assert.deepEqual((await box.ok("review", "list")).changes, []);
  const [{ state, reviewed }] = (await box.ok("review", "list", "--all")).changes;
  assert.deepEqual([state, reviewed], ["accepted", false]);
});

test("a branch that was handed off or left by executor mode is a change, also with no record", async (box) => {
  const executor = { command: "echo a > a && git add a && git commit -qm Add" };
  coreProject(box, { automation: { enabled: true, mode: "run_once", executor } });
  await box.item("Executed", "--status", "ready");
  const { run } = await box.ok("automation", "run-once");
  const { id, folder } = await start(box, { b: "b\n" });
  await box.ok("coordination", "handoff", id, "--status", "ready");
  commitFiles(box, folder, { c: "c\n" });
  const look = async () =>
    (await box.ok("review", "list")).changes.map(({ kind, state, files }) => [kind, state, files.length]).sort();
  assert.deepEqual(await look(), [["executor", "pending", 1], ["handoff", "pending", 2]]);
  box.git(CORE, "cherry-pick", "-x", run.branchName);
  assert.deepEqual(await states(box), { "local-1": "accepted", "local-2": "pending" });
  box.git(CORE, "reset", "--quiet", "--hard", "HEAD~");
  await forgetLandings(box);
  assert.deepEqual(await look(), [["executor", "pending", 1], ["handoff", "pending", 2]]);
  await box.ok("work-item", "update", id, "--status", "wont_do");
  assert.deepEqual(await states(box), { "local-1": "pending", "local-2": "rejected" });
});

test("the list starts as many Git processes for six changes as for two", async (box) => {
  reviewProject(box);
  const counts = [];
  for (const lines of [[1, 4], [7, 10, 13, 16]]) {
    for (const line of lines) {
      const { id } = await box.item("Work");
      const folder = await prepare(box, "--work-item", id);
      commitFiles(box, folder, { list: box.read(`${folder}/list`).replace(`line ${line}\n`, `edit ${line}\n`) });
      await box.ok("worktree", "merge", id);
    }
    commitFiles(box, CORE, { list: numbered({ 20: `mine ${lines}` }) });
    box.write("calls", "");
    await runWithGit(box, `echo >> ${box.path("calls")}; exec "$GIT" "$@"`, "review", "list");
    counts.push(box.read("calls").length);
  }
  assert(counts[0] > 0 && counts[1] <= counts[0] + 1, `${counts}`);
});

test("on a terminal, show goes to Git's pager in Git's colours, and a file's escape codes are made visible", async (box) => {
  reviewProject(box);
  const id = await land(box, { a: "plain\n\x1b[8mhidden\n" });
  box.git(CORE, "config", "color.diff.new", "blue");
  const direct = (await box.run("review", "show", id, { terminal: true })).stdout;
  box.git(CORE, "config", "core.pager", `cat > '${box.path("paged")}'`);
  assert.equal((await box.run("review", "show", id, { terminal: true })).stdout, "");
  assert.equal(box.read("paged"), direct);
  assert(direct.includes("\x1b[34mplain") && direct.includes("+<U+001B>[8mhidden"), direct);
  assert.match((await box.run("review", "show", id)).stdout, /^core:local-1 {2}pending[^]*\n\+plain\n/);
});

test("a squashed branch stays accepted after it is deleted and Git has dropped its commits", async (box) => {
  coreProject(box, { automation: { enabled: true, mode: "run_once", executor: { command: "true" } } });
  const { id, folder } = await start(box, [{ a: "a\n" }, { b: "b\n" }]);
  await box.ok("coordination", "handoff", id, "--status", "ready");
  await box.ok("work-item", "update", id, "--status", "done");
  box.git(CORE, "merge", "--squash", tipOf(box, "HEAD", folder));
  box.git(CORE, "commit", "-m", "Both");
  await box.ok("worktree", "remove", id);
  await box.ok("automation", "run-once");
  await box.ok("worktree", "prune", "--empty-trash");
  collectGarbage(box);
  assert.deepEqual(await states(box), { [id]: "accepted" });
});
