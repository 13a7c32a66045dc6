import assert from "node:assert/strict";
import { endOfCooldown } from "../../lib/automation/gate/cooldowns.ts";
import { isAlive, pidIn, reports, UNTIL_GO } from "../support/agents.ts";
import { PAUSE, survivingPause } from "../support/polling.ts";
import { test, until } from "../support/sandbox.ts";
import { argsSeen, claude, codex, opencode, prints, standIn, variableSeen, withProfiles } from "./stand-ins.ts";

const HANG = "sleep 600";
const runOnce = (box) => box.json("automation", "run-once");
const runs = async (box) => (await box.ok("automation", "runs")).runs;

async function start(box, profiles, more) {
  box.project(withProfiles(profiles, more));
  await box.item("Work");
}

test("usage is on the run, in the tables and in the report, and an unknown cost is never shown as one", async (box) => {
  await start(box, ["claude"]);
  standIn(box, "claude", reports(), prints(claude.result()));
  standIn(box, "codex", reports(), prints(codex.completed));
  const { stdout, stderr } = await box.run("run", "--max-runs", 1);
  assert.match(stderr, /Used +1\.2k tokens, \$0\.25, by claude/);
  assert.match(stdout, /USED[^]*Used 1\.2k tokens, \$0\.25\./);
  box.configure(withProfiles(["codex"]));
  await runOnce(box);

  assert.deepEqual((await runs(box)).map(({ usage }) => usage), [
    { inputTokens: 1000, outputTokens: 200, costUsd: 0.25 },
    { inputTokens: 3000, outputTokens: 40, costUsd: null },
  ]);
  for (const command of [["automation", "runs"], ["status"], ["automation", "target-report"]]) {
    assert.match((await box.run(...command)).stdout, /1\.2k tokens, \$0\.25[^]* 3\.0k tokens\s/);
  }
  const page = (await box.run("automation", "target-report")).stdout;
  assert.match(page, /- Used: 4\.2k tokens, \$0\.25 \(1 run reported no cost\)/);
});

test("the live panel shows progress and spend in place of events, and the log keeps the events", async (box) => {
  await start(box, ["opencode"]);
  const said = { type: "text", part: { text: "Reading \x1b[2Jthe parser" } };
  standIn(box, "opencode", prints(said, opencode.step(0.5)), UNTIL_GO, reports());
  const { stderr } = await box.runUntilShown([/│ Reading/, /so far/], "run", "--max-runs", 1);
  assert.match(stderr, /│ Reading the parser/);
  assert.match(stderr, /opencode: 1\.0k tokens, \$0\.50 so far/);
  assert.doesNotMatch(stderr, /step_finish/);
  assert.match((await box.run("automation", "logs")).stdout, /step_finish/);
});

test("an agent that is slow to give its last event is not cut off, but one that lingers after it is", async (box) => {
  await start(box, ["codex"], { agent: { resultGraceMs: 1 } });
  standIn(box, "codex", prints(codex.says("Working")), reports(), PAUSE, prints(codex.completed), HANG);
  const { status, run } = await survivingPause(box, runOnce(box));
  assert.deepEqual([status, run.usage.inputTokens], ["completed", 3000]);
});

test("the budget is one ceiling across agents, and ends a run that reaches it", async (box) => {
  const budget = { maxUsd: 1 };
  await start(box, ["claude"], { budget });
  standIn(box, "claude", reports(), prints(claude.result()));
  await runOnce(box);
  await runOnce(box);
  const args = argsSeen(box, "claude");
  assert.equal(args[args.indexOf("--max-budget-usd") + 1], "0.75");

  box.configure(withProfiles(["opencode"], { budget }));
  const steps = prints(opencode.step(0.25), opencode.step(0.25));
  standIn(box, "opencode", "dev-nexus work-item claim local-1", "echo $$ > ../pid", steps, HANG);
  const { exitCode, stoppedReason, brake, runs: [ended, ...others] } = await box.json("run");
  assert.deepEqual([ended.status, ended.reason, ended.run.usage.costUsd, others], ["skipped", "budget", 0.5, []]);
  assert.deepEqual([exitCode, stoppedReason, brake.kind], [3, "blocked", "budget"]);
  assert.equal(await isAlive(box, await pidIn(box, "pid")), false);
  assert.equal((await box.ok("work-item", "get", "local-1")).workItem.claim, null);
});

test("a token ceiling ends a run too, but neither one that has its result nor the last of maxRuns", async (box) => {
  await start(box, ["claude"], { budget: { maxTokens: 150 } });
  const twice = prints(claude.says("a", "x"), claude.says("b", "y"));
  standIn(box, "claude", twice, HANG);
  assert.equal((await runOnce(box)).reason, "budget");
  await box.ok("automation", "resume");
  standIn(box, "claude", reports(), twice, PAUSE, prints(claude.result()));
  assert.equal((await survivingPause(box, runOnce(box))).run.usage.costUsd, 0.25);
  await box.ok("automation", "resume");
  box.configure(withProfiles(["claude"], { budget: { maxTokens: 9000, maxRuns: 1 } }));
  standIn(box, "claude", twice, PAUSE, reports());
  assert.equal((await survivingPause(box, runOnce(box))).status, "completed");
});

test("claude's own stop is the budget's only if we set its ceiling", async (box) => {
  await start(box, ["claude"], { budget: { maxUsd: 0.2 } });
  standIn(box, "claude", prints(claude.result({ is_error: true, subtype: "error_max_budget_usd" })), "exit 1");
  assert.equal((await runOnce(box)).reason, "budget");
  box.configure(withProfiles([{ executor: "claude", args: ["--max-budget-usd", "0.2"] }]));
  assert.equal((await runOnce(box)).status, "failed");
});

test("a run without a cost is named when there is a dollar ceiling", async (box) => {
  await start(box, ["opencode"], { budget: { maxUsd: 1 } });
  standIn(box, "opencode", reports(), prints(opencode.step(0, "stop")));
  assert.match((await box.run("automation", "run-once")).stderr, /reported no cost.*budget\.maxUsd/);
});

test("what a run spent still counts after its launcher is killed", async (box) => {
  await start(box, ["opencode"], { budget: { maxUsd: 5 } });
  standIn(box, "opencode", prints(opencode.step(2)), HANG);
  const launcher = box.spawn("run");
  await until(async () => (await runs(box))[0]?.usage);
  launcher.kill("SIGKILL");
  await box.ok("automation", "stop");
  const [{ reason, usage, profileId }] = await runs(box);
  assert.deepEqual([reason, usage.costUsd, profileId], ["interrupted", 2, "opencode"]);
  box.configure(withProfiles(["opencode"], { budget: { maxUsd: 2 } }));
  assert.equal((await box.ok("status")).reason, "budget");
});

test("at a usage limit the profile cools down, a fall-back takes over, and the first returns", async (box) => {
  box.now = new Date("2030-01-01T08:00:00Z");
  await start(box, ["claude", "opencode", "codex"], { budget: { maxRuns: 2 } });
  standIn(box, "claude", prints(...claude.limit("2030-01-01T12:00:00Z")), "exit 1");
  standIn(box, "codex", reports());
  const [limited, covered] = (await box.ok("run", "--max-runs", 2)).runs;
  assert.deepEqual([limited.status, limited.reason, limited.run.error], ["skipped", "usage_limit", null]);
  assert.match(limited.summary, /claude .*is cooling down until 2030-01-01T12:00:00.*Out for today/);
  assert.deepEqual([covered.status, covered.run.profileId], ["completed", "codex"]);
  assert.equal(variableSeen(box, "codex", "DEV_NEXUS_COORDINATOR_PROFILE_ID"), "codex");
  assert.equal(box.readJson(covered.contextFile).agent.coordinatorProfile.id, "codex");

  box.now = new Date("2030-01-01T11:59:59Z");
  assert.match((await box.ok("status")).summary, /^Ready.*codex is used while claude is cooling down/);
  box.now = new Date("2030-01-01T12:00:00Z");
  standIn(box, "claude", reports());
  assert.equal((await runOnce(box)).run.profileId, "claude");
});

test("while every profile cools down the loop waits for the first, and --command or resume need not", async (box) => {
  box.now = new Date("2030-01-01T08:00:00Z");
  await start(box, ["claude", "codex"]);
  standIn(box, "claude", prints(...claude.limit("2030-01-01T12:00:00Z")), "exit 1");
  standIn(box, "codex", prints(codex.failed("Quota exceeded")), "exit 1");
  const { ticks, exitCode } = await box.json("run", "--max-ticks", 3);
  assert.deepEqual([exitCode, ticks.map(({ action }) => action)], [0, ["launched", "launched", "waited"]]);
  const { status, summary, backoff } = await box.ok("automation", "status");
  assert.deepEqual([status, backoff.consecutiveFailures], ["backoff", 0]);
  assert.match(summary, /codex is cooling down until 2030-01-01T08:30/);
  const { attention } = (await box.ok("automation", "target-report")).report;
  assert(attention.some((entry) => entry.summary === summary), "a report lists the cooldown");
  assert.equal((await box.ok("automation", "run-once", "--command", reports())).status, "completed");
  await box.ok("automation", "resume");
  assert.equal((await box.ok("run", "--dry-run")).profileId, "claude");
});

test("a program that silently waits out a limit is ended", async (box) => {
  box.now = new Date("2030-01-01T08:00:00Z");
  await start(box, ["opencode"]);
  standIn(box, "opencode", `echo '${opencode.logged("Rate limit reached")}' >&2`, HANG);
  let result;
  runOnce(box).then((ended) => result = ended);
  await until(() => (box.now = new Date(box.now.getTime() + 10_000)) && result);
  assert.deepEqual([result.status, result.reason], ["skipped", "usage_limit"]);
});

test("a result written before the limit stands, and the profile still rests", async (box) => {
  await start(box, ["codex"]);
  standIn(box, "codex", reports(), prints(codex.failed("You’ve hit your usage limit.")), "exit 1");
  assert.equal((await runOnce(box)).status, "completed");
  const { reason, attention } = await box.ok("status");
  assert.deepEqual([reason, attention.map(({ kind }) => kind)], ["usage_limit", ["brake"]]);
});

test("an agent that only read about a limit has simply failed", async (box) => {
  await start(box, ["codex"]);
  standIn(box, "codex", prints(codex.says("The log says: You’ve hit your usage limit")), "exit 1");
  const { status, reason, summary } = await runOnce(box);
  assert.deepEqual([status, reason], ["failed", "exit_code"]);
  assert.match(summary, /Its last output: The log says/);
});

test("a rejected login ends the loop at once with the fix, and the next run need not wait", async (box) => {
  await start(box, ["claude", "codex"]);
  standIn(box, "claude", prints(claude.retry(1, 401), claude.retry(2, 401), claude.retry(3, 401)), HANG);
  standIn(box, "codex", reports());
  const { exitCode, stoppedReason, summary, runs } = await box.json("run");
  assert.deepEqual([exitCode, stoppedReason, runs.map(({ reason }) => reason)], [3, "blocked", ["login_rejected"]]);
  assert.match(summary, /login of Claude Code.*rejected.*claude auth login/);
  const [entry] = (await box.ok("status")).attention;
  assert.deepEqual([entry.kind, entry.summary.includes("claude auth login")], ["run_failed", true]);
  standIn(box, "claude", reports());
  assert.equal((await runOnce(box)).status, "completed");
});

test("a fall-back whose login is rejected cools down, and its key is not repeated", async (box) => {
  await start(box, ["claude", "codex", "opencode"]);
  standIn(box, "claude", prints(...claude.limit("2999-01-01")), "exit 1");
  standIn(box, "codex", prints(codex.failed("unexpected status 401: wrong key made-up-secret")), "exit 1");
  standIn(box, "opencode", reports());
  const result = await box.ok("run", "--max-runs", 3);
  assert.deepEqual(result.runs.map(({ reason }) => reason), ["usage_limit", "login_rejected", null]);
  assert(!JSON.stringify(result).includes("made-up-secret"));
});

Deno.test("a rest lasts from a minute to 32 days, and half an hour without a reset time", () => {
  const ends = [null, "2029-01-01T00:00:00.000Z", "2030-01-02T00:00:00.000Z", "2999-01-01T00:00:00.000Z"]
    .map((resetsAt) => endOfCooldown("2030-01-01T00:00:00.000Z", resetsAt).slice(5, 16));
  assert.deepEqual(ends, ["01-01T00:30", "01-01T00:01", "01-02T00:00", "02-02T00:00"]);
});
