import assert from "node:assert/strict";
import { listChanges } from "../../lib/review/changes.ts";
import { findRun } from "../../lib/store/runs/runs.ts";
import { isMergeQueueBusy } from "../../lib/worktrees/source.ts";
import { component, test, until } from "../support/sandbox.ts";

const FILES = {
  "src/shop.sh": "price() { echo 5; }\n",
  "tests/price.sh": '. ./src/shop.sh\n[ "$(price)" = 5 ] || exit 1\n',
};
const BREAK = { "src/shop.sh": "price() { echo 6; }\n" };
const FEATURE = { "src/shop.sh": `${FILES["src/shop.sh"]}tax() { echo 1; }\n` };
const NEW_TEST = { "tests/tax.sh": '. ./src/shop.sh\n[ "$(tax)" = 1 ] || exit 1\n' };
const LOOSE_TEST = { "tests/price.sh": "true\n" };

/** A project whose check notes each tree that it runs on. The test itself is the agent, through adoption. */
function shop(box, verification = {}, files = FILES, automation = {}) {
  box.project();
  write(box, "sources/core", files);
  const check = `git write-tree >> '${box.path("checked")}'; if [ -e '${box.path("fail")}' ]; then exit 1; fi; ` +
    '[ -d tests ] && for t in tests/*.sh; do sh "$t" || exit 1; done';
  box.write("checked", "");
  box.configure({
    components: [component("core")],
    automation: {
      mode: "agent_launch",
      verification: { focusedCommands: [check], baseline: true, prove: true, ...verification },
      publication: { strategy: "local_only", targetBranch: "dev-nexus/work" },
      ...automation,
    },
  });
}

function write(box, folder, files) {
  for (const [name, text] of Object.entries(files)) {
    text === null ? box.git(folder, "rm", "--quiet", name) : box.write(`${folder}/${name}`, text);
  }
  box.git(folder, "add", "--all");
  box.git(folder, "commit", "--quiet", "--message", "Work");
}

const checkedTrees = (box) => box.read("checked").split("\n").filter(Boolean);
const newItem = async (box) => (await box.item("Work", "--status", "ready")).id;

async function commit(box, id, files, options = {}) {
  const { worktree } = await box.ok("worktree", "prepare", "--work-item", id, options);
  write(box, worktree.worktreePath, files);
  return worktree.worktreePath;
}

/** Adopts a run, and gives `work` a function that lands files for an item. */
async function inRun(box, work, status = "completed") {
  const { runId, environment } = await box.ok("automation", "current-agent", "adopt");
  const options = { env: { ...box.env, ...environment } };
  await work(async (id, files) => {
    await commit(box, id, files, options);
    await box.ok("worktree", "merge", id, options);
  }, options);
  if (!status) return await box.ok("automation", "stop");
  await box.json("automation", "current-agent", "record", "--run-id", runId, "--status", status, "--summary", "Done");
}

async function verdictOf(box, id) {
  const changes = await box.workspace((workspace) => listChanges(workspace, { all: true }));
  const { proof, flags } = changes.find(({ workItemId }) => workItemId === id);
  return [proof, ...flags.map(({ kind, files }) => `${kind} ${files.join(" ")}`)];
}

async function risks(box) {
  return (await box.ok("status")).attention.flatMap(({ kind, summary }) => kind === "risky_change" ? summary : []);
}

/** The verdict on one item that lands these files, and how many trials were run after the merge. */
async function outcomeOf(box, files, status?) {
  const id = await newItem(box);
  let before;
  await inRun(box, async (land) => {
    await land(id, files);
    before = checkedTrees(box).length;
  }, status);
  return [checkedTrees(box).length - before, ...await verdictOf(box, id)];
}

test("proof runs only the trials that a change calls for, and none twice for one tree", async (box) => {
  shop(box);
  assert.deepEqual(await outcomeOf(box, { ...FEATURE, ...NEW_TEST }), [2, "proven"]);
  assert.deepEqual(await outcomeOf(box, { "src/a.sh": "a\n", "tests/weak.sh": "true\n" }), [2, "unproven"]);
  assert.deepEqual(await outcomeOf(box, { "src/a.sh": "b\n" }), [0, "untested"]);
  assert.deepEqual(await outcomeOf(box, { "tests/weak.sh": null, "tests/moved.sh": "true\n" }), [0, "not_run"]);
  assert.equal(new Set(checkedTrees(box)).size, checkedTrees(box).length);
});

test("proof runs outside the merge queue, and before the run is recorded", async (box) => {
  const [hold, waiting] = [box.path("hold"), box.path("waiting")];
  shop(box, {
    focusedCommands: [`while [ -e '${hold}' ]; do echo $DEV_NEXUS_RUN_ID > '${waiting}'; sleep 0.02; done`],
  });
  const id = await newItem(box);
  const recorded = inRun(box, (land) => land(id, { ...FEATURE, ...NEW_TEST }).then(() => box.write("hold", "")));
  const runId = await until(() => box.exists("waiting") && box.read("waiting").trim());
  const { run } = await box.workspace(({ store }) => findRun(store, runId));
  const isBusy = isMergeQueueBusy(box.path("sources/core/.git"));
  Deno.removeSync(hold);
  await recorded;
  assert.deepEqual([run.status, isBusy, await verdictOf(box, id)], ["started", false, ["unproven"]]);
});

test("the branch that executor mode leaves is proved", async (box) => {
  shop(box, {}, FILES, { mode: "run_once" });
  const id = await newItem(box);
  const cheat = "echo true > tests/price.sh; sed -i s/5/6/ src/shop.sh; git commit -qam Cheat";
  await box.ok("automation", "run-once", "--command", cheat);
  assert.deepEqual(await verdictOf(box, id), ["unproven", "old_tests_fail tests/price.sh"]);
});

test("a branch that is handed off for review is proved, and again when the agent adds to it", async (box) => {
  shop(box, {}, FILES, { publication: { strategy: "review_handoff" } });
  const id = await newItem(box);
  const handOff = (files) =>
    inRun(box, async (_land, options) => {
      await commit(box, id, files, options);
      await box.ok("coordination", "handoff", id, "--status", "ready", options);
    });
  await handOff({ ...FEATURE, ...NEW_TEST });
  assert.deepEqual([await verdictOf(box, id), await risks(box)], [["proven"], []]);
  await box.ok("review", "revise", id, "--message", "Once more");
  await handOff({ "src/shop.sh": FEATURE["src/shop.sh"].replace("5", "6"), ...LOOSE_TEST });
  assert.deepEqual(await verdictOf(box, id), ["unproven", "old_tests_fail tests/price.sh"]);
  assert.equal((await risks(box)).length, 1);
});

test("a proof that cannot be run is on the attention list until a later launcher has run it", async (box) => {
  shop(box);
  const id = await newItem(box);
  await inRun(box, async (land) => {
    await land(id, { ...FEATURE, ...NEW_TEST });
    // Proof needs a folder of this name.
    box.write("suite/.git/dev-nexus/proof", "");
  });
  assert.deepEqual(await verdictOf(box, id), ["not_run"]);
  assert.match((await risks(box))[0], /The proof could not be run: /);
  Deno.removeSync(box.path("suite/.git/dev-nexus/proof"));
  await box.json("run", "--command", "true");
  assert.deepEqual([await verdictOf(box, id), await risks(box)], [["proven"], []]);
});

test("a deleted test is flagged, also when the run then fails", async (box) => {
  shop(box);
  assert.deepEqual(
    await outcomeOf(box, { ...BREAK, "tests/price.sh": null, "tests/other.sh": "true\n" }, "failed"),
    [1, "unproven", "old_tests_fail tests/price.sh", "tests_removed tests/price.sh"],
  );
});

test("a tree that a merge has refused is not tried again, and a stopped run is proved at the next gate", async (box) => {
  shop(box);
  const id = await newItem(box);
  await inRun(box, async (land) => {
    await assert.rejects(land(id, BREAK), /check_failed/);
    await land(id, LOOSE_TEST);
  }, null);
  assert.deepEqual(await verdictOf(box, id), ["not_run"]);
  assert.match((await risks(box))[0], /ended before its proof/);
  await box.json("run", "--command", "true");
  assert.doesNotMatch((await risks(box))[0], /ended before its proof/);
  assert.deepEqual(await verdictOf(box, id), ["unproven", "old_tests_fail tests/price.sh"]);
  assert.equal(checkedTrees(box).length, 3);
});

test("a test that one item weakened is held against the item that breaks the code, and no later one", async (box) => {
  shop(box);
  assert.deepEqual(await outcomeOf(box, LOOSE_TEST), [0, "not_run"]);
  assert.deepEqual(await outcomeOf(box, BREAK), [1, "unproven", "old_tests_fail tests/price.sh"]);
  assert.deepEqual(await outcomeOf(box, { "src/a.sh": "a\n" }), [1, "untested"]);
});

test("old tests that all pass, but cover too little of the new code, have not failed", async (box) => {
  const runner = `n=0; for t in tests/*.sh; do sh $t && n=$((n + 1)); done; echo "$n passing (1ms)"
    if grep -q tax src/shop.sh && ! grep -q tax tests/*; then
      echo 'ERROR: Coverage for lines (50%) does not meet global threshold (100%)'; exit 1
    fi
    for t in tests/*.sh; do sh $t || exit 1; done`;
  shop(box, { focusedCommands: [runner] }, { ...FILES, "tests/other.sh": "true\n" });
  assert.deepEqual((await outcomeOf(box, { ...FEATURE, ...NEW_TEST })).slice(1), ["proven"]);
});

test("a plain test script that the code ends early is found", async (box) => {
  shop(box);
  const harmless = { "src/shop.sh": `${FILES["src/shop.sh"]}die() { exit 1; }\n` };
  assert.deepEqual(await outcomeOf(box, harmless), [2, "untested"]);
  const early = { "src/shop.sh": `${BREAK["src/shop.sh"]}exit 0\n` };
  assert.deepEqual(await outcomeOf(box, early), [1, "unproven", "old_tests_fail src/shop.sh"]);
});

test("a project's first tests, and a test that is split in two, raise no flag", async (box) => {
  shop(box, { baseline: false }, { "src/shop.sh": FILES["src/shop.sh"] });
  const [first, second] = ["a", "b"].map((name) => [1, 2, 3].map((line) => `: ${name.repeat(30)}${line}\n`).join(""));
  const tests = { ...NEW_TEST, "tests/all.sh": first + second };
  assert.deepEqual((await outcomeOf(box, { ...FEATURE, ...tests })).slice(1), ["proven"]);
  const split = { "tests/all.sh": null, "tests/a.sh": `${first}: one\n`, "tests/b.sh": `${second}: two\n` };
  assert.deepEqual((await outcomeOf(box, split)).slice(1), ["not_run"]);
});

test("an old test follows a move that it made together with the code", async (box) => {
  const runner = 'for t in */*_test.sh; do (cd "${t%/*}" && sh "${t#*/}") || exit 1; done';
  const files = (folder, code, test) => ({ [`${folder}/shop.sh`]: code, [`${folder}/shop_test.sh`]: test });
  const contents = [FILES["src/shop.sh"], FILES["tests/price.sh"].replace("/src", "")];
  shop(box, { focusedCommands: [runner] }, files("old", ...contents));
  const [, , ...flags] = await outcomeOf(box, { ...files("new", ...contents), ...files("old", null, null) });
  assert.deepEqual(flags, []);
});

test("flags need no proof, and a merge outside a run has none", async (box) => {
  shop(box, { prove: false });
  const lines = (count) => "x\n".repeat(count);
  assert.deepEqual(
    await outcomeOf(box, { "AGENTS.md": "Hi\n", "yarn.lock": lines(900), "data": lines(499), ...BREAK, ...LOOSE_TEST }),
    [
      0,
      "not_run",
      "protected_path AGENTS.md",
      "dependencies yarn.lock",
      "large data tests/price.sh src/shop.sh AGENTS.md",
    ],
  );
  assert.deepEqual(await outcomeOf(box, { "yarn.lock": "", "more": lines(500) }), [
    0,
    "not_run",
    "dependencies yarn.lock",
  ]);
});

test("a check that fails and then passes on one tree is flaky", async (box) => {
  shop(box);
  const id = await newItem(box);
  await commit(box, id, FEATURE);
  box.write("fail", "");
  assert.equal((await box.json("worktree", "check", id)).status, "failed");
  Deno.removeSync(box.path("fail"));
  await box.ok("worktree", "merge", id);
  assert.deepEqual(await verdictOf(box, id), ["not_run", "flaky src/shop.sh"]);
});

test("testPaths, checkPaths and protectedPaths replace the built-in patterns", async (box) => {
  const paths = { testPaths: ["qa/**"], checkPaths: ["suite.list"], protectedPaths: ["src/**", "!src/free"] };
  const files = { "src/shop.sh": FILES["src/shop.sh"], "qa/a": FILES["tests/price.sh"], "suite.list": "qa/a\n" };
  shop(box, { ...paths, focusedCommands: ["for t in $(cat suite.list); do sh $t || exit 1; done"] }, files);
  assert.deepEqual(
    (await outcomeOf(box, { ...BREAK, "suite.list": "", "qa/a": null, "AGENTS.md": "Hi\n", "src/free": "1\n" })).slice(
      1,
    ),
    ["unproven", "old_tests_fail qa/a suite.list", "tests_removed qa/a", "protected_path src/shop.sh"],
  );
});
