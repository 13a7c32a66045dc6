import assert from "node:assert/strict";
import { join } from "node:path";
import { component, test, until } from "../support/sandbox.ts";
import { branches, CORE, coreProject, localOnly, topic } from "./helpers.ts";

const COUNT = 'echo >> "$DEV_NEXUS_PROJECT_ROOT/checks"';
const checkCount = (box) => box.exists("suite/checks") ? box.read("suite/checks").length : 0;
const checking = (command, verification = {}, more = {}) =>
  localOnly({ mode: "agent_launch", verification: { focusedCommands: [command], ...verification }, ...more });
const RESULT = `echo '{"status":"completed","summary":"Done"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;

test("worktree check lands nothing, and merge repeats only a tree that has not passed", async (box) => {
  coreProject(box, checking(`${COUNT}; test ! -e bad || { echo it is bad; exit 1; }`));
  const path = await topic(box, "one");
  box.commit(path, "bad");
  const failed = await box.json("worktree", "check", "one");
  assert.deepEqual([failed.status, failed.exitCode, failed.verification[0].output], ["failed", 3, ["it is bad"]]);

  box.git(path, "mv", "bad", "good");
  box.git(path, "commit", "--quiet", "--message", "Fix");
  box.write(join(path, "draft"), "");
  const passed = await box.ok("worktree", "check", "one");
  assert.deepEqual([passed.status, passed.uncommitted], ["passed", ["draft"]]);
  assert.match(passed.summary, /not checked: draft/);
  assert.equal(box.git(CORE, "rev-parse", "dev-nexus/work"), box.git(CORE, "rev-parse", "main"));

  Deno.removeSync(join(path, "draft"));
  box.commit(await topic(box, "two"), "other");
  await box.ok("worktree", "check", "two");
  const { verification } = await box.ok("worktree", "merge", "one");
  assert.deepEqual([verification[0].status, checkCount(box)], ["passed", 3]);
  await box.ok("worktree", "merge", "two");
  assert.equal(checkCount(box), 4);
});

test("a failure takes back an earlier pass of the same tree", async (box) => {
  coreProject(box, checking('test ! -e "$DEV_NEXUS_PROJECT_ROOT/flaky"'));
  box.commit(await topic(box, "one"), "a.txt");
  await box.ok("worktree", "check", "one");
  box.write("suite/flaky", "");
  assert.equal((await box.json("worktree", "check", "one")).status, "failed");
  assert.equal((await box.json("worktree", "merge", "one")).reason, "check_failed");
});

test("checks have a timeout of their own, and none is not a pass", async (box) => {
  coreProject(box, checking("sleep 600", { timeoutMs: 100 }, { agent: { timeoutMs: 600_000 } }));
  box.commit(await topic(box, "one"), "a.txt");
  const { summary, remedy } = await box.json("worktree", "merge", "one");
  assert.match(`${summary} ${remedy}`, /timed out after 100 ms.*verification\.timeoutMs/);
  box.configure({ components: [component("core")] });
  assert.equal((await box.ok("worktree", "check", "one")).status, "not_run");
});

test("a failing baseline costs no launch, is never remembered, and can be skipped", async (box) => {
  coreProject(box, checking(`${COUNT}; echo "$MY_TOKEN"; cat built.out`, { baseline: true }));
  box.env.MY_TOKEN = "a-secret-of-some-length";
  box.commit(CORE, ".gitignore", "built.out\n");
  box.write(`${CORE}/built.out`, "");
  await box.item("One");
  const run = (...flags) => box.json("run", "--max-runs", 1, "--command", RESULT, ...flags);

  const { stoppedReason, runCount, exitCode, summary, remedy } = await run();
  assert.deepEqual([stoppedReason, runCount, exitCode, branches(box)], ["blocked", 0, 3, ["main"]]);
  assert.match(summary, /cat built\.out` exited with code 1.*│ \*\*\*.*No such file/s);
  assert.match(remedy, /lacks built\.out, which Git ignores.*\.worktreeinclude.*--skip-baseline/);
  assert.match((await box.run("automation", "target-report")).stdout, /fail before any change/);
  const once = await box.json("automation", "run-once", "--command", RESULT);
  assert.deepEqual([once.status, once.reason, checkCount(box)], ["blocked", "baseline_failed", 2]);
  assert.deepEqual([(await run("--skip-baseline")).runCount, checkCount(box)], [1, 2]);

  box.write(`${CORE}/.worktreeinclude`, "built.out\n");
  assert.deepEqual([(await run()).runCount, checkCount(box)], [1, 3]);
  box.commit(await topic(box, "one"), "a.txt");
  await box.ok("worktree", "merge", "one");
  assert.deepEqual([(await run()).runCount, checkCount(box)], [1, 4]);
});

test("a failing baseline holds back only its own component, also from a running agent", async (box) => {
  box.project({
    components: [component("core", { verification: { focusedCommands: ["no-such-runner"] } }), component("addon")],
    ...checking("true", { baseline: true }),
  });
  await box.item("Held");
  await box.item("Free", "--component", "addon");
  const agent =
    `dev-nexus automation eligible-work --json > eligible; dev-nexus work-item claim core:local-1 --json > claim
    dev-nexus work-item update addon:local-1 --status done; ${RESULT}`;
  const { code, stdout, stderr } = await box.run("run", "--command", agent);
  assert.equal(code, 3);
  assert.match(stderr, /checks of core fail before any change/);
  assert.match(stdout, /Stopped after 1 run \(blocked\).*no-such-runner.*A program was not found/s);
  assert.deepEqual([/Held/.test(box.read("suite/eligible")), /Free/.test(box.read("suite/eligible"))], [false, true]);
  assert.match(box.readJson("suite/claim").refused[0].reason, /fail before any change/);
});

test("a baseline finds a set-up that makes no worktree, and Ctrl-C ends it cleanly", async (box) => {
  const setUp = (command) =>
    checking("true", { baseline: true }, { setup: { commands: [command] }, safety: { allowDependencyInstall: true } });
  coreProject(box, setUp("exit 7"));
  await box.item("One");
  assert.match((await box.json("run", "--command", RESULT)).summary, /No worktree of core can be made.*code 7/);

  box.configure({ components: [component("core")], ...setUp('touch "$DEV_NEXUS_PROJECT_ROOT/begun"; sleep 600') });
  const stop = new AbortController();
  const running = box.json("run", "--command", RESULT, { signal: stop.signal });
  await until(() => box.exists("suite/begun"));
  stop.abort();
  const { stoppedReason, runCount } = await running;
  assert.deepEqual([stoppedReason, runCount, box.git(CORE, "worktree", "list").split("\n").length], [
    "interrupted",
    0,
    1,
  ]);
});

for (const mode of ["agent_launch", "run_once"]) {
  test(`a required dependency that any component lacks blocks the mode ${mode}`, async (box) => {
    box.project({
      automation: { mode, setup: { dependencyLinks: [{ source: "deps", target: "deps", required: true }] } },
    });
    box.write(`${CORE}/deps/one`, "");
    await box.item("One");
    const { status, summary } = await box.json("automation", "run-once", "--command", RESULT);
    assert.equal(status, "blocked");
    assert.match(summary, /Worktrees require .*addon.deps/);
  });
}

test("doctor --run-checks tells a check of the worktree from one that fails or looks elsewhere", async (box) => {
  coreProject(box);
  box.commit(CORE, "lib.sh", "answer=42\n");
  box.commit(CORE, "tests/own.sh", ". ./lib.sh; test $answer = 42\n");
  box.commit(CORE, "tests/elsewhere.sh", `. ${box.path(CORE)}/lib.sh; test $answer = 42\n`);
  const findingFor = async (command, id = "checks:core") => {
    box.configure({ components: [component("core")], ...checking(command) });
    const { status, summary } = (await box.json("doctor", "--run-checks")).checks.find((each) => each.id === id);
    return `${status}: ${summary}`;
  };
  assert.match(await findingFor("sh tests/own.sh"), /^passed: .*failed with 1 code file broken/);
  assert.match(await findingFor("sh tests/elsewhere.sh"), /^blocked: .*does not test the worktree's code/);
  assert.match(await findingFor("echo broken; false"), /^blocked: .*fail before any change.*broken/s);
  assert.match((await box.run("doctor", "--run-checks")).stdout, /^ +│ broken$/m);
  assert.match(await findingFor("true", "settings"), /^warning: .*verification\.baseline.*\.prove.*\.timeoutMs/);
  assert.equal(box.git(CORE, "status", "--porcelain"), "");

  box.configure({ components: [component("core")], ...checking(COUNT) });
  await box.json("doctor");
  assert.equal(checkCount(box), 0);
});
