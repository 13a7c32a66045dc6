import assert from "node:assert/strict";
import { launching } from "../support/agents.ts";
import { sqliteTest, test } from "../support/sandbox.ts";

const ADOPT = ["automation", "current-agent", "adopt", "--run-id", "mine"];
const RECORD = ["automation", "current-agent", "record", "--run-id", "mine"];
const COMPLETED = ["--status", "completed", "--summary", "Finished"];

async function withWork(box) {
  box.project(launching(null, { lock: { staleAfterMs: 60_000 } }));
  box.now = new Date("2030-01-01T00:00:00Z");
  await box.item("Work");
}
const wait = (box, seconds) => box.now = new Date(+box.now + seconds * 1000);

test("adoption returns our own variables and none of the caller's", async (box) => {
  await withWork(box);
  box.env.GITHUB_TOKEN = box.env.DEV_NEXUS_SOMETHING = "made-up-secret";
  const adopted = await box.ok(...ADOPT);
  assert.deepEqual(Object.keys(adopted.environment).filter((name) => !/^(DEV_NEXUS_|GIT_TRACE2_EVENT)/.test(name)), []);
  assert.equal(adopted.environment.DEV_NEXUS_CURRENT_AGENT_ADOPTION, "true");
  const files = [adopted.contextFile, adopted.environment.DEV_NEXUS_CURRENT_AGENT_ADOPTION_FILE].map((file) =>
    box.read(file)
  );
  assert.doesNotMatch(JSON.stringify([adopted, files]), /made-up-secret/);
  assert.equal(JSON.parse(files[0]).adoption.mode, "current_agent");
});

sqliteTest("adopting again renews the lock, and another id is turned away", async (box) => {
  await withWork(box);
  await box.ok(...ADOPT);
  wait(box, 50);
  const again = await box.ok(...ADOPT);
  assert.deepEqual([again.shouldProceed, again.reused, again.expiresAt], [true, true, "2030-01-01T00:01:50.000Z"]);
  wait(box, 50);
  const other = await box.ok("automation", "current-agent", "adopt");
  assert.deepEqual([other.shouldProceed, other.status], [false, "skipped"]);
});

test("recording twice stores one run, and a finished id does not proceed", async (box) => {
  await withWork(box);
  const { resultFile } = await box.ok(...ADOPT);
  const checks = [
    "--verification-command",
    "a",
    "--verification-command",
    "b",
    "--verification-status",
    "failed",
    "--verification-summary",
    "red",
  ];
  const { run } = await box.ok(...RECORD, ...COMPLETED, ...checks, "--publication-type", "review_handoff");
  assert.deepEqual(run.verification.map(({ command, status, summary }) => [command, status, summary]), [[
    "a",
    "passed",
    null,
  ], ["b", "failed", "red"]]);
  assert.equal(box.readJson(resultFile).publicationDecision.type, "review_handoff");
  const second = await box.ok(...RECORD, "--status", "failed", "--summary", "Changed my mind");
  assert.deepEqual([second.alreadyRecorded, second.status], [true, "completed"]);
  assert.equal((await box.ok(...ADOPT)).shouldProceed, false);
  assert.equal((await box.ok("automation", "runs")).runCount, 1);
});

test("an expired adoption is interrupted: its cycle closes, its claims return, and there is no backoff", async (box) => {
  await withWork(box);
  const tick = await box.ok("automation", "coordinator-loop", "--adopt-current", "--run-id", "mine");
  assert.deepEqual([tick.shouldProceed, tick.action, tick.targetCycle.status], [true, "adopted", "dispatched"]);
  await box.ok("work-item", "claim", "local-1", "--run-id", "mine");
  wait(box, 61);
  assert.match(await box.refused("run_ended", ...RECORD, ...COMPLETED), /expired/);
  const { status, backoff, targetCycles, eligibleWorkItems } = await box.ok("automation", "status");
  assert.deepEqual([status, backoff.consecutiveFailures, targetCycles.lastCycle.status, eligibleWorkItems.length], [
    "ready",
    0,
    "skipped",
    1,
  ]);
  await box.refused("run_ended", "work-item", "claim", "local-1", "--run-id", "mine");
});

test("record closes the loop's cycle with the work counted again", async (box) => {
  await withWork(box);
  const { targetCycle: opened } = await box.ok("automation", "coordinator-loop", "--adopt-current", "--run-id", "mine");
  await box.ok("work-item", "update", "local-1", "--status", "done");
  const { targetCycle } = await box.ok(...RECORD, ...COMPLETED);
  assert.deepEqual([targetCycle.id, targetCycle.status, targetCycle.eligibleWorkItemCount], [
    opened.id,
    "completed",
    0,
  ]);
  const next = await box.ok("automation", "coordinator-loop", "--adopt-current");
  assert.deepEqual([next.shouldProceed, next.action, next.adoption], [false, "skipped", null]);
});

test("mistakes in adoption are named", async (box) => {
  await withWork(box);
  await box.refused("not_adopted", ...RECORD, ...COMPLETED);
  await box.refused("usage", "automation", "coordinator-loop", "--adopt-current", "--command", "true");
  assert.match(
    await box.refused("usage", ...RECORD, ...COMPLETED, "--verification-status", "passed"),
    /--verification-command/,
  );
  assert.match(await box.refused("usage", ...RECORD, "--status", "completed"), /--summary is required/);
});
