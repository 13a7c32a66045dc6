import assert from "node:assert/strict";
import { join } from "node:path";
import { runNexusAutomationAgentLaunchOnce, runNexusAutomationOnce } from "../../commands/library/automation.ts";
import { launching, reports } from "../support/agents.ts";
import { component, test, until } from "../support/sandbox.ts";
import { CORE, coreProject, listed, topic } from "./helpers.ts";

const COMMIT = 'echo "$DEV_NEXUS_WORK_ITEM_TITLE" > done.txt && git add done.txt && git commit --quiet --message Done';
const executing = (command, more = {}) => ({
  automation: { executor: { command }, backoff: { baseDelayMs: 1, maxDelayMs: 1 }, ...more },
});
const statusOf = async (box) => (await box.ok("work-item", "get", "local-1")).workItem.status;
const outcomes = ({ verification }) => verification.map(({ status }) => status);

test("the executor does the primary's first item in a new worktree, verifies it and sets it to done", async (box) => {
  const verification = {
    focusedCommands: ['test -s done.txt && test -f "$DEV_NEXUS_BRIEFING_FILE"'],
    fullCommands: ["echo full"],
  };
  box.project(executing(COMMIT, { verification }));
  await box.item("Not the primary's", "--component", "addon", "--priority", "0");
  for (const title of ["Say $(this) 'as it is'", "Second"]) await box.item(title);
  const { status, workItem, worktree, execution, run } = await box.ok("automation", "run-once", "--run-id", "r1");
  assert.deepEqual([status, workItem.status, worktree.branchName], ["completed", "done", "codex/suite/local-1/r1"]);
  assert.equal(box.read(join(worktree.worktreePath, "done.txt")), "Say $(this) 'as it is'\n");
  assert.deepEqual(box.readJson(join(worktree.worktreePath, ".dev-nexus/execution.json")), execution);
  assert.deepEqual([execution.commitIds, outcomes(execution)], [[box.git(worktree.worktreePath, "rev-parse", "HEAD")], [
    "passed",
    "passed",
  ]]);
  assert.deepEqual([run.workItemId, run.worktreePath, run.evidence.verdict], [
    "local-1",
    worktree.worktreePath,
    "confirmed",
  ]);
  assert.equal((await box.ok("work-item", "get", "local-1")).comments.length, 2);

  const options = { projectRoot: box.root, env: box.env };
  await assert.rejects(runNexusAutomationAgentLaunchOnce(options), { code: "wrong_mode" });
  const second = await runNexusAutomationOnce({
    ...options,
    full: true,
    branchName: "mine",
    worktreeName: "here",
    baseRef: worktree.branchName,
  });
  assert.deepEqual([
    second.worktree.name,
    second.run.branchName,
    second.run.commitIds.length,
    outcomes(second.run).length,
  ], ["here", "mine", 1, 3]);
  assert.match(box.read(second.logFile), /\$ echo full\nfull\n/);
  assert.equal((await box.ok("automation", "run-once")).reason, "idle");
});

test("a failed command, check, timeout or setup gives the item back, and keeps the work", async (box) => {
  coreProject(
    box,
    executing(null, {
      verification: { focusedCommands: ["test -e done.txt"] },
      backoff: { baseDelayMs: 1, maxDelayMs: 1, failureLimit: 9 },
    }),
  );
  await box.item("Hard", "--status", "ready");
  await box.refused("no_executor_command", "automation", "run-once");
  const failing = async (...flags) => {
    const result = await box.json("automation", "run-once", ...flags);
    assert.deepEqual([result.exitCode, result.status, result.workItem.status, await statusOf(box)], [
      3,
      "failed",
      "ready",
      "ready",
    ]);
    return result;
  };
  const crashed = await failing("--command", `${COMMIT}; exit 4`);
  assert.deepEqual([outcomes(crashed.execution), crashed.run.commitIds.length], [["failed", "not_run"], 1]);
  assert.equal((await failing("--command", "true")).reason, "verification_failed");
  assert.match((await failing("--command", "sleep 600", "--timeout-ms", 1)).summary, /timed out/);
  assert.equal((await failing("--command", "true", "--base-ref", "nowhere")).reason, "unknown_ref");
  assert.equal((await listed(box))[crashed.worktree.name].ahead, 1);

  box.configure({
    components: [component("core")],
    ...executing("true", { verification: { focusedCommands: ["false"], requirePassing: false } }),
  });
  await box.ok("automation", "resume");
  const { runs } = await box.ok("automation", "schedule", "--max-runs", 1, "--full");
  assert.deepEqual([runs[0].status, await statusOf(box)], ["completed", "done"]);
});

test("the executor's worktree is held while it runs, and a killed launcher gives the item back", async (box) => {
  coreProject(box, executing(`touch ${box.path("begun")}; sleep 600`));
  await box.item("Slow");
  const launcher = box.spawn("automation", "run-once", "--worktree-name", "w");
  await until(() => box.exists("begun"));
  assert.match(await box.refused("worktree_in_use", "worktree", "remove", "w"), /live holder/);
  launcher.kill("SIGKILL");
  await launcher.ended;
  await box.ok("automation", "stop");
  assert.deepEqual([await statusOf(box), (await listed(box)).w.holder], ["todo", null]);
});

test("the executor's command may merge its own worktree", async (box) => {
  coreProject(box, executing(`${COMMIT} && dev-nexus worktree merge .`, { publication: { strategy: "local_only" } }));
  await box.item("Whole");
  const { status, workItem } = await box.ok("automation", "run-once");
  assert.deepEqual([status, workItem.status, box.read(`${CORE}/done.txt`), await listed(box)], [
    "completed",
    "done",
    "Whole\n",
    {},
  ]);
});

test("the executor's preflight wants a repository and the required dependencies", async (box) => {
  coreProject(
    box,
    executing("true", { setup: { dependencyLinks: [{ source: "deps", target: "deps", required: true }] } }),
  );
  await box.item("Waiting");
  const failures = async () =>
    (await box.ok("automation", "status")).preflight.filter(({ status }) => status === "failed").map(({ name }) =>
      name
    );
  assert.deepEqual(await failures(), ["dependency:deps"]);
  box.write(`${CORE}/deps/a`, "x");
  Deno.removeSync(box.path(CORE, ".git"), { recursive: true });
  assert.deepEqual(await failures(), ["repository:core"]);
});

function enforcing(box, command) {
  const verification = {
    focusedCommands: [`echo ran >> ${box.path("checks")}; grep -q good result.txt`],
    enforce: true,
  };
  coreProject(box, launching(command, { verification, publication: { strategy: "local_only" } }));
  return box.item("Checked");
}

const commitAs = (text) =>
  `echo ${text} > result.txt; git add result.txt; git commit --quiet --message ${text}; ids="$ids,\\"$(git rev-parse HEAD)\\""`;
const REPORT =
  `echo "{\\"status\\":\\"completed\\",\\"summary\\":\\"tests pass\\",\\"commitIds\\":[\${ids#,}]}" > "$DEV_NEXUS_AGENT_RESULT_FILE"`;

test("enforce checks the newest reported commit itself, and uncommitted files do not help it", async (box) => {
  await enforcing(box, `cd ${box.path(CORE)}; ${commitAs("bad")}; echo good > result.txt; ${REPORT}`);
  const { exitCode, reason, summary, run } = await box.json("automation", "run-once");
  assert.deepEqual([exitCode, reason, run.evidence.verdict], [3, "verification_failed", "contradicted"]);
  assert.match(summary, /exited with code 1 in a fresh worktree of core.*tests pass/);

  const mended = await box.ok(
    "automation",
    "run-once",
    "--command",
    `cd ${box.path(CORE)}; ${commitAs("red")}; ${commitAs("good")}; ${REPORT}`,
  );
  assert.deepEqual([mended.run.evidence.verdict, box.read("checks")], ["confirmed", "ran\nran\n"]);
  assert.equal(box.git(CORE, "worktree", "list").split("\n").length, 1);

  const invented = await box.json("automation", "run-once", "--command", reports({ commitIds: ["abc123"] }));
  assert.match(invented.summary, /No repository has abc123/);
  await box.ok("automation", "resume");
  await box.refused("usage", "automation", "run-once", "--full");
});

test("what merge has just verified is not checked twice", async (box) => {
  await enforcing(box, `cd worktrees/core/w; ${commitAs("good")}; dev-nexus worktree merge w; ${REPORT}`);
  await topic(box, "w");
  box.commit(CORE, "meanwhile.txt");
  const { run } = await box.ok("automation", "run-once");
  assert.deepEqual([run.evidence.verdict, run.evidence.commits[0].state, box.read("checks")], [
    "confirmed",
    "landed",
    "ran\n",
  ]);
  assert.match(run.evidence.checks[0].message, /passed in the merge/);
});

test("enforce holds for an adopted run, and for the executor", async (box) => {
  await enforcing(box, "true");
  await box.ok("automation", "current-agent", "adopt", "--run-id", "chat");
  const flags = [
    "--run-id",
    "chat",
    "--status",
    "completed",
    "--summary",
    "Fine",
    "--commit",
    box.commit(CORE, "result.txt", "bad"),
  ];
  const recorded = await box.json("automation", "current-agent", "record", ...flags);
  assert.deepEqual([recorded.exitCode, recorded.run.reason], [3, "verification_failed"]);

  const verification = { focusedCommands: ["grep -q good result.txt"], enforce: true };
  box.configure({
    components: [component("core")],
    ...executing(`${COMMIT}; echo good > result.txt`, { verification }),
  });
  const { reason, execution } = await box.json("automation", "run-once");
  assert.deepEqual([reason, outcomes(execution), await statusOf(box)], [
    "verification_failed",
    ["passed", "passed"],
    "todo",
  ]);
});

test("the gate makes an item that awaits review done once its branch has landed", async (box) => {
  coreProject(box, launching(reports()));
  await box.item("Reviewed");
  const path = await topic(box, "w", "--work-item", "local-1");
  const commit = box.commit(path, "a.txt");
  await box.ok("coordination", "handoff", "local-1", "--status", "ready", "--worktree", path);
  await box.ok("automation", "run-once");
  assert.equal(await statusOf(box), "in_progress");
  box.git(CORE, "merge", "--quiet", commit);
  await box.ok("automation", "run-once");
  assert.equal(await statusOf(box), "done");
});
